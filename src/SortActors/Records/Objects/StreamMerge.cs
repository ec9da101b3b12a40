using System.Runtime.CompilerServices;
using HistoSort.Platform;

namespace HistoSort.Records.Objects;

/// <summary>Merges sorted streams as its reader asks. It holds one record of each and no thread, so it needs no turn in a queue.</summary>
internal static class StreamMerge<T>
{
    public static async IAsyncEnumerable<T> Of(
        IAsyncEnumerable<T>[] sources, Comparison<T> compare, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var cursors = new List<Cursor>();
        try
        {
            foreach (var source in sources)
            {
                cursors.Add(new Cursor(source.GetAsyncEnumerator(cancellation), cursors.Count, compare, cancellation));
                await cursors[^1].MoveNextAsync().ConfigureAwait(false);
            }

            for (var tree = new LoserTree<T>([.. cursors], compare); tree.Winner is Cursor { IsDone: false } winner; tree.Replay())
            {
                yield return winner.Current;
                await winner.MoveNextAsync().ConfigureAwait(false);
            }
        }
        finally
        {
            await Task.WhenAll(cursors.Select(cursor => cursor.CloseAsync())).ConfigureAwait(false);
        }
    }

    private sealed class Cursor(IAsyncEnumerator<T> records, int number, Comparison<T> compare, CancellationToken cancellation)
        : RecordCursor<T>(new T[1], 0, 0)
    {
        private Task<bool>? _moving;
        private bool _hasNext;
        private long _count;

        public async ValueTask MoveNextAsync()
        {
            cancellation.ThrowIfCancellationRequested();
            var move = records.MoveNextAsync();
            _hasNext = move.IsCompleted || !cancellation.CanBeCanceled
                ? await move.ConfigureAwait(false)
                : await (_moving = move.AsTask()).WaitAsync(cancellation).ConfigureAwait(false);
            MoveNext();
        }

        // An enumerator must not be disposed in the middle of a move, and a source that ignores the cancellation may never end its move.
        public async Task CloseAsync()
        {
            if (_moving is not null && !Blocking.Observed(_moving).IsCompleted)
            {
                Blocking.After(_moving, () => Blocking.Observed(CloseAsync()));
                return;
            }

            await records.DisposeAsync().ConfigureAwait(false);
        }

        protected override int Refill(T[] buffer)
        {
            if (!_hasNext)
            {
                return 0;
            }

            buffer[0] = records.Current;
            return _count++ == 0 || compare(Current, buffer[0]) <= 0
                ? 1
                : throw new SortException(
                    $"source {number} is not sorted: its record {_count} belongs before the one above it; sort that source first");
        }
    }
}
