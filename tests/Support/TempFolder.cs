using System.Text;

namespace HistoSort.Tests;

/// <summary>A folder that one test owns and removes.</summary>
internal sealed class TempFolder : IDisposable
{
    public string Path { get; } = Directory.CreateTempSubdirectory("histosort-test-").FullName;

    public string this[string name] => System.IO.Path.Combine(Path, name);

    /// <summary>A name without an extension. A random one could happen to name a format, such as tar.</summary>
    public static string NewName() => $"{Guid.NewGuid():N}";

    public string Write(string name, string text) => Write(name, Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(this[name], bytes);
        return this[name];
    }

    public void Dispose() => Directory.Delete(Path, recursive: true);
}
