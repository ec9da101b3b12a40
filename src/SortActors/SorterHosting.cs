using Akka.Hosting;
using HistoSort.Hosting;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace HistoSort;

/// <summary>HistoSort in an Akka.Hosting application.</summary>
public static class SorterHosting
{
    /// <summary>
    /// Starts the <see cref="Sorter"/> with the system, and adds the health check <c>histosort</c>. A bad
    /// setting stops the host from starting.
    /// </summary>
    /// <param name="builder">The system's builder.</param>
    /// <param name="configure">Changes the settings that the configuration gave.</param>
    public static AkkaConfigurationBuilder WithHistoSort(
        this AkkaConfigurationBuilder builder, Func<SorterSettings, SorterSettings>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(builder);
        return (configure is null ? builder : builder.AddSetup(new SorterSetup(configure)))
            .WithActors((system, _) => { Sorter.For(system); })
            .WithHealthCheck("histosort", (system, _, _) => Task.FromResult(Health(Sorter.For(system).Jobs)));
    }

    private static HealthCheckResult Health(JobRunner jobs)
    {
        var data = new Dictionary<string, object>
        {
            ["jobs"] = jobs.Running,
            ["memoryUsed"] = jobs.Storage.Memory.Used,
            ["memoryLimit"] = jobs.Storage.Memory.Limit,
        };
        return jobs.Fault is { } fault ? HealthCheckResult.Unhealthy(fault, data: data) : HealthCheckResult.Healthy("ready for jobs", data);
    }
}
