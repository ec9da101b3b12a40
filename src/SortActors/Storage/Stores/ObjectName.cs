using System.Text;

namespace HistoSort.Storage.Stores;

/// <summary>An object or a prefix, written <c>s3://bucket/key</c>. The key stands as it is, with no escapes.</summary>
internal readonly record struct ObjectName(string Bucket, string Key)
{
    public const string Scheme = "s3://";

    private const int MostKeyBytes = 1024;

    public bool IsPrefix => Key is "" or [.., '/'];

    public ObjectName AsPrefix => IsPrefix ? this : this with { Key = Key + '/' };

    /// <summary>The object of this name under the prefix.</summary>
    public ObjectName this[string name] => this with { Key = AsPrefix.Key + name };

    /// <exception cref="SortException">It is not such a name.</exception>
    public static ObjectName Parse(string path)
    {
        var words = path[Scheme.Length..].Split('/', 2);
        var name = new ObjectName(words[0], words.ElementAtOrDefault(1) ?? "");
        if (name.Bucket is "" or ['.', ..] || !name.Bucket.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '.' or '_'))
        {
            throw new SortException($"{path}: '{name.Bucket}' is not the name of a bucket; write s3://BUCKET/KEY");
        }

        // Some servers and proxies resolve these steps, and would reach another key, or leave a node's data root.
        return name.Key.Split('/').Any(step => step is "." or "..")
            ? throw new SortException($"{path}: a key may not have . or .. between its slashes; write the key in full")
            : Encoding.UTF8.GetByteCount(name.Key) > MostKeyBytes
            ? throw new SortException($"{path}: the key is longer than the limit of {MostKeyBytes} bytes; give a shorter one")
            : name;
    }

    public override string ToString() => $"{Scheme}{Bucket}/{Key}";
}
