using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>A job either works within a <c>ulimit</c> or says which one to raise.</summary>
public sealed class LimitTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string[] _lines = [.. Enumerable.Range(0, 20_000).Select(i => $"{i * 7919 % 20_000:D99}\n")];

    public LimitTests()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Only Linux's limits are known.");
        _folder.Write("in", string.Concat(_lines));
        _folder.Write("out", "old");
    }

    public void Dispose() => _folder.Dispose();

    // The native command has no assemblies to open, so it needs far fewer files.
    [SkippableFact]
    public void Too_few_open_files_are_named()
    {
        var files = Build.Native is null ? 32 : 6;
        A_limit_that_is_too_low_is_named($"ulimit -n {files}", "", $"ulimit -n, now {files}");
    }

    // The runtime maps its code through a file, which a limit on file sizes would refuse.
    [SkippableTheory]
    [InlineData("export DOTNET_EnableWriteXorExecute=0; ulimit -f 64", "", "ulimit -f, now 64 KiB")]
    [InlineData("export DOTNET_EnableWriteXorExecute=0; ulimit -f 64", "-S1b", "ulimit -f, now 64 KiB")]
    public void A_limit_that_is_too_low_is_named(string limit, string flags, string cure)
    {
        Skip.If(Build.Native is not null && limit == "ulimit -n 32", "The native command needs fewer files than that.");

        Shell(_folder, $"{limit}; histosort sort in -o out {flags}").Refused(cure);

        Assert.Equal("old", File.ReadAllText(_folder["out"]));
    }

    [SkippableFact]
    public void A_record_that_a_limit_on_memory_has_no_room_for_names_the_limit() =>
        Shell(_folder, "ulimit -d 250000; head -c 250M /dev/zero 2> /dev/null | histosort sort -o out").Refused("ulimit -d, now 250000");

    [SkippableTheory, InlineData("-v 3000000"), InlineData("-d 200000"), InlineData("-n 72")]
    public void A_job_works_within_a_low_limit(string limit)
    {
        Shell(_folder, $"ulimit {limit}; histosort sort in -o out -S 100G --parallel 2 --split-size 64K").Succeeded();

        Assert.Equal(string.Concat(_lines.Order(StringComparer.Ordinal)), File.ReadAllText(_folder["out"]));
    }

    [SkippableTheory, InlineData("-v", 100_000), InlineData("-d", 30_000)]
    public void A_limit_that_the_native_runtime_cannot_start_in_is_named(string flag, int kibibytes)
    {
        Skip.If(Build.Native is null, $"It needs {Build.Variable}.");

        A_limit_that_is_too_low_is_named($"ulimit {flag} {kibibytes}", "", $"ulimit {flag}, now {kibibytes}");
    }

    // Two threads reserve memory as the runtime starts, and one try would often miss the order that fails.
    [SkippableFact]
    public void The_native_runtime_starts_every_time_in_little_memory()
    {
        Skip.If(Build.Native is null, $"It needs {Build.Variable}.");

        Shell(_folder, "set -e; ulimit -v 220000; for _ in {1..20}; do histosort --version; done").Succeeded();
    }

    [SkippableFact]
    public void A_low_limit_is_not_blamed_for_another_fault() =>
        Shell(_folder, "ulimit -n 128; cp in in.gz; histosort sort in.gz").Refused("in.gz", "damaged");
}
