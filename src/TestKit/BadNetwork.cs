using HistoSort.Actors.Protocol;
using HistoSort.Shuffle;

namespace HistoSort.Testing;

/// <summary>Drops, doubles and delays the messages of cluster jobs. A job in one process has no network, and never sends again.</summary>
internal sealed class BadNetwork
{
    private readonly Random _random;
    private readonly HashSet<Guid> _clusterJobs = [];

    public BadNetwork(int seed)
    {
        _random = new Random(seed);
        (Drops, Duplicates, Delays) = (new Fault("dropped", _random), new Fault("duplicated", _random), new Fault("delayed", _random));
    }

    public Fault Drops { get; }

    public Fault Duplicates { get; }

    public Fault Delays { get; }

    public TimeSpan LongestDelay { get; set; }

    public string? Missed => Drops.Missed ?? Duplicates.Missed ?? Delays.Missed;

    public void Carry(Delivery delivery)
    {
        foreach (var delay in Arrivals(delivery.Message))
        {
            if (delay == TimeSpan.Zero)
            {
                delivery.Deliver();
            }
            else
            {
                _ = Task.Delay(delay).ContinueWith(_ => delivery.Deliver(), TaskScheduler.Default);
            }
        }
    }

    /// <summary>The delay of each copy of a message that arrives.</summary>
    private TimeSpan[] Arrivals(object message)
    {
        lock (_random)
        {
            if (message is OpenJob { Driver: not null } open)
            {
                _clusterJobs.Add(open.Job);
            }

            var isExposed = message is Packet || (message is IJobMessage ofJob && _clusterJobs.Contains(ofJob.Job));
            return !isExposed ? [TimeSpan.Zero] : Drops.Strikes() ? [] : Duplicates.Strikes() ? [NextDelay(), NextDelay()] : [NextDelay()];
        }
    }

    private TimeSpan NextDelay() => Delays.Strikes() ? LongestDelay * _random.NextDouble() : TimeSpan.Zero;

    /// <summary>One kind of fault. It always strikes one of its first messages, so that a short job cannot escape it by luck.</summary>
    internal sealed class Fault(string verb, Random random)
    {
        private const int FirstMessages = 8;

        private double _share;
        private int _untilCertain;

        public int Count { get; private set; }

        public string? Missed => _share > 0 && Count == 0 ? $"No message was {verb}. Only jobs on a cluster meet such faults." : null;

        public void Plan(double share)
        {
            if (share is not (>= 0 and <= 1))
            {
                throw new ArgumentOutOfRangeException(nameof(share), share, "A share is from 0 to 1.");
            }

            lock (random)
            {
                (_share, _untilCertain) = (share, 1 + random.Next(FirstMessages));
            }
        }

        public bool Strikes()
        {
            var strikes = _share > 0 && (--_untilCertain == 0 || random.NextDouble() < _share);
            Count += strikes ? 1 : 0;
            return strikes;
        }
    }
}
