namespace HistoSort.Partitioning.Strategies;

/// <summary>Sample sort: the splitters are evenly spaced among the sorted samples, whatever their ranks.</summary>
internal sealed class SampleSort(double? samplesPerPart, Spread spread, long runs) : IOneRoundPartitioner
{
    public Spread Spread => spread;

    public double Budget(SearchState state)
    {
        if (samplesPerPart is null && state.Epsilon == 0)
        {
            return Partitioners.BestEffort(state.Parts);
        }

        // Chernoff's bound leaves a part too large once in 100 jobs. Regular samples misjudge a part by under one spacing a run.
        var epsilon = state.Epsilon;
        var random = 2 * (1 + epsilon) * Math.Log(100.0 * state.Parts) / (epsilon * epsilon);
        return state.Parts * (samplesPerPart
            ?? Math.Max(2, spread == Spread.Regular ? Math.Min(random, 2 * (runs + 1) / epsilon) : random));
    }

    public void Choose<TKey>(in Histogram<TKey> histogram, Shares shares, Span<int> points)
    {
        var first = histogram[0].HasKey ? 0 : 1;
        var above = 0;
        for (var i = 0; i < points.Length; i++)
        {
            if (histogram.InBytes)
            {
                // A count of samples says nothing of bytes.
                var place = histogram.Place(0) + shares.Before(i, histogram.Place(histogram.Last) - histogram.Place(0));
                above = histogram.FirstAtOrAfter(place, above);
                points[i] = histogram.Nearer(place, above);
            }
            else
            {
                points[i] = first + (int)shares.Before(i, histogram.Last - first);
            }
        }
    }
}
