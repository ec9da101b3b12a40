using HistoSort.Platform;

namespace HistoSort.Tests;

internal static class Locales
{
    /// <summary>Skips the test unless the locale is installed, as .ci/run sees to.</summary>
    public static void Require(string name) =>
        Skip.IfNot(
            name == "C" || (NativeLocale.IsSupported && NativeLocale.Open(name) is not null), $"The locale {name} is not installed.");
}
