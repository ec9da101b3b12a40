namespace HistoSort.Platform;

/// <summary>The text files that are built into the library.</summary>
internal static class Resources
{
    public static string Text(string name)
    {
        using var reader = new StreamReader(
            typeof(Resources).Assembly.GetManifestResourceStream(name) ?? throw new FileNotFoundException(null, name));
        return reader.ReadToEnd();
    }
}
