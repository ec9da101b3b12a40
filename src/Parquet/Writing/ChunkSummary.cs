using System.Runtime.CompilerServices;
using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Pages;

namespace HistoSort.Parquet.Writing;

/// <summary>Watches the values of a chunk go to the library, and then adds or corrects what the library does not get right.</summary>
/// <param name="layout">The output's layout.</param>
/// <param name="column">The leaf's place in it.</param>
/// <param name="countValues">Gives the most values that the chunk can have.</param>
internal sealed class ChunkSummary(OutputLayout layout, int column, Func<long> countValues)
{
    private readonly Leaf _leaf = layout.Schema.Leaves[column];
    private readonly GeometrySummary? _geometries = layout.GeometryColumns.Contains(column) ? new() : null;
    private readonly BloomFilter? _filter = layout.Columns[column].HasBloomFilter ? new(layout.Schema.Leaves[column], countValues()) : null;

    public bool HoldsNaN { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ValueBatch batch, int values)
    {
        HoldsNaN = HoldsNaN || (ValueOrders.Of(_leaf) == ValueOrder.Float && batch.HoldsNaN(values, _leaf));
        for (var i = 0; i < values && (_filter is not null || _geometries is not null); i++)
        {
            var value = batch.Get(i, _leaf);
            _filter?.Add(value);
            _geometries?.Add(value);
        }
    }

    public EncodedChunk Finish(EncodedChunk chunk)
    {
        if (layout.Columns[column] is { Categories.Count: > 0 } storage)
        {
            chunk = CategoryPages.Rewrite(chunk, _leaf, storage);
        }

        // Bounds may not count NaN, yet readers that hold it greatest take them to cover every row. An unknown type has no known order.
        chunk = HoldsNaN || _leaf.Annotation.Meaning == Meaning.Unknown ? chunk.WithoutBounds() : chunk;
        return chunk with { BloomFilter = _filter?.Finish(), Geometries = _geometries };
    }
}
