namespace HistoSort.Tests;

/// <summary>A folder that holds <c>histosort</c> and <c>histosort-seed</c>.</summary>
internal sealed record Build(string Folder)
{
    public const string Variable = "HISTOSORT_TEST_NATIVE";

    /// <summary>The commands that are built with the tests.</summary>
    public static Build Ordinary { get; } = new(AppContext.BaseDirectory);

    /// <summary>The published native commands, if <see cref="Variable"/> names their folder by its full path.</summary>
    public static Build? Native { get; } = Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } folder ? new(folder) : null;

    public static Build UnderTest => Native ?? Ordinary;

    public string PathOf(string program) => Path.Combine(Folder, OperatingSystem.IsWindows() ? $"{program}.exe" : program);
}
