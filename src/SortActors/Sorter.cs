using System.Numerics;
using Akka.Actor;
using HistoSort.Actors.Worker;
using HistoSort.Hosting;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Records.Objects.InPlace;

namespace HistoSort;

/// <summary>
/// Sorts, partitions and ranks records of any type, stably and on all cores. <see cref="Shared"/> needs no Akka knowledge;
/// <see cref="For"/> gives the Akka extension of your own system. Any number of jobs may be started at once, and take turns.
/// </summary>
public sealed class Sorter : IExtension
{
    // Up to here a second processor saves less than its messages cost, or than starting the shared system does.
    private const int SmallJob = 16 << 10;
    private const int SmallSharedJob = 256 << 10;

    private readonly JobRunner _jobs;

    internal Sorter(ExtendedActorSystem system, SorterSettings settings) =>
        Objects = new(_jobs = new JobRunner(system, settings.Checked()), SmallJob);

    private Sorter() => Objects = new(_jobs = JobRunner.Shared, SmallSharedJob);

    /// <summary>
    /// A sorter for this process. The first job that needs actors starts a private, silent system, which never keeps the process alive.
    /// </summary>
    public static Sorter Shared => LazyInitializer.EnsureInitialized(ref field, () => new Sorter());

    /// <summary>The settings in force.</summary>
    public SorterSettings Settings => _jobs.Settings;

    /// <summary>Selects the processors that are running on this node, for a test that kills one.</summary>
    public ActorSelection Processors => _jobs.System.ActorSelection("/system/histosort-*/*/processor-*");

    internal JobRunner Jobs => _jobs;

    internal ObjectJobs Objects { get; }

    private InPlaceSorter InPlace => LazyInitializer.EnsureInitialized(ref field, () => new InPlaceSorter(Settings.Parallelism));

    /// <summary>The sorter of an actor system. The first call starts the extension, which checks its settings.</summary>
    /// <exception cref="Akka.Configuration.ConfigurationException">A setting is unknown or out of range.</exception>
    public static Sorter For(ActorSystem system)
    {
        ArgumentNullException.ThrowIfNull(system);
        return system.WithExtension<Sorter, SorterExtension>();
    }

    /// <summary>
    /// Merges streams that are each in order. Ties go to the earlier source. It works as it is read, holds one record of each source,
    /// and needs no sorter.
    /// </summary>
    /// <exception cref="SortException">A source is not in order. It is thrown by the enumeration.</exception>
    public static IAsyncEnumerable<T> MergeAsync<T>(IEnumerable<IAsyncEnumerable<T>> sources, IComparer<T>? order = null) =>
        StreamMerge<T>.Of(SorterOperators.Checked(sources), Ordering<T>.Of(order).Comparison);

    /// <summary>The records in order, in a new array.</summary>
    /// <param name="records">The input, which is not changed.</param>
    /// <param name="order">
    /// Any comparer, or an <see cref="Ordering{T}"/> of keys, which is faster; by default <see cref="Ordering{T}.Default"/>.
    /// </param>
    /// <param name="cancellationToken">Stops the job.</param>
    public Task<T[]> SortAsync<T>(IEnumerable<T> records, IComparer<T>? order = null, CancellationToken cancellationToken = default) =>
        Objects.RunAsync(records, order, shards => shards.FillArrayAsync(isLast: true, cancellationToken), cancellationToken);

    /// <summary>The records in the order of a key, in a new array.</summary>
    public Task<T[]> SortByAsync<T, TKey>(IEnumerable<T> records, Func<T, TKey> key, CancellationToken cancellationToken = default) =>
        SortAsync(records, Ordering<T>.By(key), cancellationToken);

    /// <summary>
    /// Sorts numbers where they lie, in ascending order with NaN first, and returns when that is done. It takes at most 64 MiB more.
    /// </summary>
    /// <remarks>No bit of a value changes. Values that tie, as NaNs or the two zeros do, come in no promised order.</remarks>
    public void SortInPlace<T>(T[] array) where T : unmanaged, INumber<T>
    {
        ArgumentNullException.ThrowIfNull(array);
        InPlace.Sort(array);
    }

    /// <summary>Sorts keys as <see cref="SortInPlace{T}"/> does, and moves each item with its key.</summary>
    /// <remarks>It is not stable: the items of keys that tie may come in another order each time.</remarks>
    /// <exception cref="ArgumentException">The arrays differ in length.</exception>
    public void SortInPlace<TKey, TItem>(TKey[] keys, TItem[] items) where TKey : unmanaged, INumber<TKey>
    {
        ArgumentNullException.ThrowIfNull(keys);
        ArgumentNullException.ThrowIfNull(items);
        if (keys.Length != items.Length)
        {
            throw new ArgumentException($"Give one item for each of the {keys.Length} keys, not {items.Length}.", nameof(items));
        }

        InPlace.Sort(keys, items);
    }

    /// <summary>The records in order, in parts whose sizes differ by at most one.</summary>
    public Task<T[][]> SortIntoPartsAsync<T>(
        IEnumerable<T> records, int parts, IComparer<T>? order = null, CancellationToken cancellationToken = default)
    {
        var exact = new PartitionOptions();
        SortedShards<T>.Validate(parts, exact);
        return Objects.RunAsync(
            records, order, shards => shards.FillPartsAsync(parts, exact, isLast: true, cancellationToken), cancellationToken);
    }

    /// <summary>
    /// Reads an input and sorts it shard by shard. Parts, streams, splitters, quantiles and ranks all come from the result.
    /// </summary>
    /// <param name="input">The records and their order.</param>
    /// <param name="progress">
    /// Told of the load and of every later call on the result. It is called from an actor, so it must be quick.
    /// </param>
    /// <param name="cancellationToken">Stops the load.</param>
    public Task<SortedShards<T>> LoadAsync<T>(
        SortInput<T> input, IProgress<SortProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        Check(input);
        return Objects.LoadAsync(input, progress, cancellationToken);
    }

    /// <summary>Offers this node's shards to jobs that any node starts with <see cref="SortInput.FromCluster"/>.</summary>
    /// <param name="name">The same on every node, as the order and the codec must be.</param>
    /// <param name="input">This node's shards, which each job enumerates anew, with the order and a codec.</param>
    /// <param name="sink">Takes the parts that this node owns in <see cref="SortedShards{T}.DeliverPartsAsync"/>.</param>
    /// <returns>Disposing it withdraws the name from later jobs.</returns>
    /// <exception cref="InvalidOperationException">The name is taken, or the system does not use Akka.Cluster.</exception>
    public IDisposable Register<T>(string name, SortInput<T> input, PartSink<T>? sink = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        Check(input);
        return input is { Codec: not null, Registered: null }
            ? _jobs.Node.Register(name, input, sink)
            : throw new ArgumentException(
                "Register this node's own shards, with a Codec so that their records can cross the network.", nameof(input));
    }

    /// <summary>
    /// Stops this node's jobs from warning of the shards that are known under a name and missing, until they are seen again.
    /// </summary>
    /// <exception cref="InvalidOperationException">The system does not use Akka.Cluster.</exception>
    public void ForgetShards(string name)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        _jobs.Node.Known.Forget(name);
    }

    /// <summary>An actor that loads an input and answers <see cref="SortProtocol"/>'s commands. Stopping it ends its job.</summary>
    public Props Props<T>(SortInput<T> input, IProgress<SortProgress>? progress = null)
    {
        Check(input);
        return LocalActors.Props(() => new ShardsActor<T>(this, input, progress));
    }

    private static void Check<T>(SortInput<T> input)
    {
        ArgumentNullException.ThrowIfNull(input);
        ArgumentOutOfRangeException.ThrowIfLessThan(input.SplitSize ?? 1, 1, nameof(input.SplitSize));
        ArgumentOutOfRangeException.ThrowIfLessThan(input.Parallelism ?? 1, 1, nameof(input.Parallelism));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(input.Parallelism ?? 1, NodeSettings.MaxProcessors, nameof(input.Parallelism));
        if (input is { Registered: not null } and not { Order: null, Codec: null } or { Registered: null, ExpectedShards: not null })
        {
            throw new ArgumentException(
                input.Registered is null
                    ? "Only a job on a cluster can wait for shards."
                    : "A job on a cluster takes its order and codec from Register.",
                nameof(input));
        }
    }
}

/// <summary>
/// Starts the <see cref="Sorter"/> with its system, when <c>akka.extensions</c> lists
/// <c>"HistoSort.SorterExtension, HistoSort.SortActors"</c>.
/// </summary>
public sealed class SorterExtension : ExtensionIdProvider<Sorter>
{
    /// <inheritdoc/>
    public override Sorter CreateExtension(ExtendedActorSystem system)
    {
        ArgumentNullException.ThrowIfNull(system);
        var settings = SorterSettings.Read(system.Settings.Config);
        var setup = system.Settings.Setup.Get<SorterSetup>();
        return new Sorter(system, setup.HasValue ? setup.Value.Configure(settings) : settings);
    }
}
