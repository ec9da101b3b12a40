using System.Globalization;

namespace HistoSort.S3;

/// <summary>Repeats a request that may succeed later, after a random pause that doubles each time.</summary>
/// <param name="Attempts">The most tries in a row that bring no data.</param>
/// <param name="Timeout">How long a request may go without moving a byte.</param>
/// <param name="FirstPause">The longest pause after the first failure.</param>
internal sealed record RetryPolicy(int Attempts, TimeSpan Timeout, TimeSpan FirstPause)
{
    private const int MostDoublings = 6;

    /// <exception cref="SortException">A variable is not a positive number.</exception>
    public static RetryPolicy FromEnvironment() => new(
        Setting("AWS_MAX_ATTEMPTS") ?? 10, TimeSpan.FromSeconds(Setting("HISTOSORT_S3_TIMEOUT") ?? 20), TimeSpan.FromMilliseconds(100));

    /// <exception cref="Storage.Stores.StoreException">It failed for good.</exception>
    public async Task<T> RunAsync<T>(Func<Attempt, Task<T>> request, CancellationToken cancellation, int patience = 1)
    {
        for (var failures = 1; ; failures++)
        {
            cancellation.ThrowIfCancellationRequested();
            using var attempt = new Attempt(Timeout * patience, cancellation);
            try
            {
                return await request(attempt).ConfigureAwait(false);
            }
            catch (Exception error) when (S3Errors.IsExpected(error))
            {
                cancellation.ThrowIfCancellationRequested();
                failures = attempt.HasKeptData ? 0 : failures;
                if (failures >= Attempts || !S3Errors.MayPass(error))
                {
                    throw S3Errors.Explain(error, failures, Timeout * patience);
                }
            }

            var longest = FirstPause * (1 << Math.Clamp(failures - 1, 0, MostDoublings));
            await Task.Delay(longest * (0.5 + (Random.Shared.NextDouble() / 2)), cancellation).ConfigureAwait(false);
        }
    }

    private static int? Setting(string name) => Environment.GetEnvironmentVariable(name) is not { Length: > 0 } text ? null
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var value) && value is > 0 and <= 86_400 ? value
        : throw new SortException($"{name} is '{text}'; set it to a whole number from 1 to 86400, or unset it");
}

/// <summary>One try at a request. Its token is cancelled when no byte has moved for too long.</summary>
internal sealed class Attempt : IDisposable
{
    private readonly CancellationTokenSource _source;
    private readonly TimeSpan _timeout;

    public Attempt(TimeSpan timeout, CancellationToken cancellation)
    {
        (_source, _timeout) = (CancellationTokenSource.CreateLinkedTokenSource(cancellation), timeout);
        Token = _source.Token;
        Moved();
    }

    public CancellationToken Token { get; }

    /// <summary>It brought data that the next try need not fetch again.</summary>
    public bool HasKeptData { get; set; }

    public void Moved()
    {
        try
        {
            _source.CancelAfter(_timeout);
        }
        catch (ObjectDisposedException)
        {
            // The reply came before the whole body had been sent.
        }
    }

    public void Dispose() => _source.Dispose();
}
