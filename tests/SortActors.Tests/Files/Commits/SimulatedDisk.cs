using System.Text;
using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Tests.Files.Commits;

/// <summary>
/// A file system in memory that numbers its operations, and can fail any one or stop for good at any one. A power cut keeps what
/// was flushed, and any choice of the rest: it is harsher than real file systems, which keep changes to names in their order.
/// </summary>
internal sealed class SimulatedDisk : IFileSystem
{
    public const string Root = "/simulated";

    private readonly Node _root = new(isFolder: true);
    private readonly List<Node> _nodes = [];
    private readonly List<Change> _changes = [];
    private int _process;

    /// <summary>The operations since the last <see cref="Restart"/>, by name.</summary>
    public List<string> Log { get; } = [];

    /// <summary>This operation fails. A write, flush or close that fails also loses the file's unflushed bytes.</summary>
    public int FailAt { get; set; } = int.MaxValue;

    /// <summary>The process is dead from this operation on.</summary>
    public int StopAt { get; set; } = int.MaxValue;

    /// <summary>Runs before each operation, with its number.</summary>
    public Action<int>? Before { get; set; }

    public bool Remote { get; init; }

    public bool IgnoresFlushes { get; set; }

    /// <summary>Nobody can tell whether an owner is alive, as if each were on a machine of its own.</summary>
    public bool HidesOwners { get; set; }

    /// <summary>The time that changes are stamped with.</summary>
    public DateTime Now { get; set; } = DateTime.UtcNow;

    public bool HasFailed => Log.Count > FailAt;

    public bool HasStopped => Log.Count > StopAt;

    public string Owner => $"process{_process}";

    /// <summary>Ends the process. All that it wrote is still in the machine's cache.</summary>
    public void Restart()
    {
        (_process, FailAt, StopAt) = (_process + 1, int.MaxValue, int.MaxValue);
        Log.Clear();
    }

    /// <summary>Ends the process and the machine. <paramref name="survives"/> is asked about each thing that was not flushed.</summary>
    public void CutPower(Func<bool> survives)
    {
        _changes.RemoveAll(change => change.Unflushed.Count > 0 && !survives());
        _nodes.Append(_root).ToList().ForEach(node => node.Names.Clear());
        _nodes.ForEach(node => node.Flushed = node.Data = node.Data == node.Flushed || survives() ? node.Data : node.Flushed);
        _changes.ForEach(change => change.Unflushed.Clear());
        _changes.ForEach(change => change.Apply());
        Restart();
    }

    /// <summary>Each name in a folder with its file's text, in order. It is no operation.</summary>
    public string[] Snapshot(string folder) =>
        [.. (Find(folder)?.Names ?? []).SelectMany(entry => Snapshot($"{folder}/{entry.Key}").Select(inner => $"{entry.Key}/{inner}")
                .Append($"{entry.Key}={Encoding.UTF8.GetString(entry.Value.Data)}"))
            .Order(StringComparer.Ordinal)];

    public bool? IsAlive(string owner) => HidesOwners ? null : owner == Owner;

    public bool IsRemote(string folder) => Remote;

    public FileStatus Status(string path) => Step("status") && Find(path) is { } node
        ? new FileStatus(node.IsFolder ? FileKind.Directory : FileKind.Regular, node.Data.Length, node.Modified.Ticks)
        : default;

    public Dictionary<string, bool> List(string folder)
    {
        Step("list");
        return Get(folder).Names.ToDictionary(entry => entry.Key, entry => entry.Value.IsFolder);
    }

    public void ThrowIfNotWritable(string path) => Step("access");

    public IFile Open(string path, FileMode mode, FileAccess access)
    {
        Step("open");
        return new OpenFile(this, (Find(path), mode) switch
        {
            (null, FileMode.Open) => throw new FileNotFoundException(),
            (null, _) => Move(null, path, Add(isFolder: false)),
            (_, FileMode.CreateNew) => throw new IOException(null, Libc.Exists),
            ({ } node, _) => node,
        });
    }

    public IFile? CreateNameless(string folder) => Step("create") && !Remote ? new OpenFile(this, Add(isFolder: false)) : null;

    public void CreateFolder(string path) => _ = Step("create") ? Find(path) ?? Move(null, path, Add(isFolder: true)) : null;

    public void Rename(string from, string to) => _ = Step("rename") ? Move(from, to, Get(from)) : null;

    public bool TryRenameExclusive(string from, string to) => Step("rename") && Find(to) is null && Move(from, to, Get(from)) is not null;

    public void Delete(string path) => _ = Step("delete") && Find(path) is { } node ? Move(path, null, node) : null;

    public void DeleteFolder(string path, bool recursive)
    {
        foreach (var name in recursive ? List(path).Keys.ToList() : [])
        {
            Delete(Path.Join(path, name));
        }

        Step("delete");
        Move(path, null, Get(path) is { Names.Count: 0 } empty ? empty : throw new IOException("Directory not empty"));
    }

    // A lease is renewed on a thread and a clock of its own, which would make the operations' numbers differ from run to run.
    public void Touch(string path)
    {
    }

    public void FlushFolder(string path)
    {
        Step("flush folder");
        var folder = Get(path);
        _changes.ForEach(change => _ = !IgnoresFlushes && change.Unflushed.Remove(folder));
    }

    public IFlushBatch BeginBatch(string folder) => new Batch(this);

    private bool Step(string operation, Node? written = null)
    {
        const int InputOutputError = 5;
        Before?.Invoke(Log.Count);
        Log.Add(operation);
        if (Log.Count - 1 == FailAt && !HasStopped)
        {
            written?.Data = written.Flushed;
        }

        return HasStopped || Log.Count - 1 == FailAt ? throw new IOException(null, InputOutputError) : true;
    }

    private Node Add(bool isFolder)
    {
        _nodes.Add(new Node(isFolder) { Modified = Now });
        return _nodes[^1];
    }

    private Node? Find(string path) =>
        path == Root ? _root : Find(Path.GetDirectoryName(path)!)?.Names.GetValueOrDefault(Path.GetFileName(path));

    private Node Get(string path) => Find(path) ?? throw new DirectoryNotFoundException();

    private Node Move(string? from, string? to, Node node)
    {
        Place? PlaceOf(string? path) => path is null ? null : new Place(Get(Path.GetDirectoryName(path)!), Path.GetFileName(path));
        _changes.Add(new Change(PlaceOf(from), PlaceOf(to), node));
        _changes[^1].Apply();
        return node;
    }

    private void Flush(Node node) => node.Flushed = IgnoresFlushes ? node.Flushed : node.Data;

    private sealed class Node(bool isFolder)
    {
        public bool IsFolder => isFolder;

        public Dictionary<string, Node> Names { get; } = [];

        public byte[] Data { get; set; } = [];

        public byte[] Flushed { get; set; } = [];

        public DateTime Modified { get; init; }
    }

    private sealed record Place(Node Folder, string Name);

    /// <summary>A name that is made, removed or moved. It is safe once every folder that it touches was flushed.</summary>
    private sealed class Change(Place? from, Place? to, Node node)
    {
        public HashSet<Node> Unflushed { get; } = [.. new[] { from?.Folder, to?.Folder }.OfType<Node>()];

        public void Apply()
        {
            if (from?.Folder.Names.GetValueOrDefault(from.Name) == node)
            {
                from.Folder.Names.Remove(from.Name);
            }

            to?.Folder.Names[to.Name] = node;
        }
    }

    private sealed class Batch(SimulatedDisk disk) : IFlushBatch
    {
        public void Flush(IReadOnlyList<string> paths)
        {
            disk.Step("flush batch");
            paths.Select(disk.Get).ToList().ForEach(disk.Flush);
        }

        public void Dispose()
        {
        }
    }

    private sealed class OpenFile(SimulatedDisk disk, Node node) : IFile
    {
        public int Read(Span<byte> buffer, long offset)
        {
            disk.Step("read");
            var bytes = node.Data.AsSpan((int)offset, Math.Min(buffer.Length, node.Data.Length - (int)offset));
            bytes.CopyTo(buffer);
            return bytes.Length;
        }

        public void Write(ReadOnlySpan<byte> bytes, long offset)
        {
            disk.Step("write", node);
            var data = new byte[Math.Max(node.Data.Length, offset + bytes.Length)];
            node.Data.CopyTo(data, 0);
            bytes.CopyTo(data.AsSpan((int)offset));
            node.Data = data;
        }

        public void Reserve(long length) => disk.Step("reserve");

        public void StartFlush(long offset, long length) => disk.Step("start flush");

        public void Flush()
        {
            disk.Step("flush", node);
            disk.Flush(node);
        }

        public void DropCache()
        {
        }

        public IReadOnlyList<string> CopyMetadata(string oldPath, FileStatus old) => disk.Step("metadata") ? [] : ["owner"];

        public void Link(string path) => _ = disk.Step("link") ? disk.Move(null, path, node) : null;

        public void Close() => disk.Step("close", node);

        public void Dispose()
        {
        }
    }
}
