using System.Runtime.InteropServices;

namespace HistoSort.Tests.CommandLine;

public sealed class NativeBuildTests
{
    private const string Emulator = "/usr/bin/qemu-x86_64";

    [SkippableFact]
    public void Only_the_commands_and_the_library_of_Parquet_are_published()
    {
        Skip.If(Build.Native is null || !OperatingSystem.IsLinux(), $"It needs {Build.Variable}, on Linux.");

        Assert.Equal(
            ["ParquetSharpNative.so", "histosort", "histosort-seed"],
            Directory.GetFileSystemEntries(Build.Native.Folder).Select(Path.GetFileName).Order(StringComparer.Ordinal));
    }

    [SkippableTheory]
    [InlineData("histosort", "qemu64")]
    [InlineData("histosort", "max,-bmi2")]
    [InlineData("histosort", "max,-movbe")]
    [InlineData("histosort-seed", "Nehalem")]
    public void A_processor_below_the_baseline_gets_one_line(string program, string processor) =>
        Emulate(processor, program, "--help").Refused("AVX2", "ordinary build");

    [SkippableFact]
    public void A_processor_at_the_baseline_sorts() =>
        Assert.Equal("a\nb\n", Emulate("Haswell,check=off", "histosort", "sort").Succeeded().Output);

    private static ProcessResult Emulate(string processor, string program, string argument)
    {
        Skip.If(
            Build.Native is null || RuntimeInformation.OSArchitecture != Architecture.X64 || !File.Exists(Emulator),
            $"It needs {Build.Variable} and qemu-user, on x86-64.");
        return HistoSortProcess.RunProgram(Emulator, ["-cpu", processor, Build.Native.PathOf(program), argument], "b\na\n"u8.ToArray());
    }
}
