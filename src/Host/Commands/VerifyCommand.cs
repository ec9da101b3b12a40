using System.CommandLine;
using System.Text;
using HistoSort.Host.Flags;
using HistoSort.Host.Terminal;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;
using HistoSort.Tools.Verification;

namespace HistoSort.Host.Commands;

internal sealed class VerifyCommand(Command command)
{
    private readonly Argument _path = command.AddOperands("PATH", "A sorted file or a parts folder; - or none is standard input");
    private readonly Option _against = command.AddList(
        "--against", null, "INPUT", "Check that PATH holds exactly the records of INPUT; may be repeated");
    private readonly OrderFlags _order = new(command);
    private readonly OperatorFlags _operator = new(command);
    private readonly Option _memory = command.AddValue("--buffer-size", "-S", "SIZE", "Cap the memory that -u takes with --against");

    public static Command Create()
    {
        var command = new Command("verify", "Check the order and the checksums of sorted output, and that it holds its input's records");
        var verify = new VerifyCommand(command);
        command.SetAction((parsed, cancellation) => Task.FromResult(verify.Run(parsed, cancellation)));
        return command;
    }

    private static string Count(long number, string noun) => $"{number} {noun}{(number == 1 ? "" : "s")}";

    private int Run(ParseResult parsed, CancellationToken cancellation)
    {
        var options = Read(parsed);
        var result = new Verifier(options, cancellation).Run();
        Messages.WarnAll(result.Warnings);
        using var output = new OutputFile(null);
        void Print(string line) => output.Stream.Write(Encoding.UTF8.GetBytes(line + '\n'));
        if (result.Problems.Count == 0)
        {
            var parts = result.Parts is { } count ? $", {Count(count, "part")} as the manifest says" : "";
            Print($"{options.Path}: ok: "
                + $"{Count(result.Records, "record")} in order{parts}{(options.Against.Count > 0 ? ", matching the input" : "")}");
        }

        // The benchmark compares this sum between the unsorted input and the output, so disorder does not hide it.
        if (result.BenchmarkChecksum is { } checksum)
        {
            Print($"Checksum: {checksum:x}");
        }

        foreach (var problem in result.Problems)
        {
            Messages.Write(problem);
        }

        return result.Problems.Count == 0 ? ExitCode.Success : ExitCode.CheckFailed;
    }

    private FileCheckOptions Read(ParseResult parsed)
    {
        var path = parsed.All(_path) switch
        {
            [] => "-",
            [var only] => only,
            [_, var extra, ..] =>
                throw new SortException($"extra operand '{extra}': verify checks one file or folder; put --against before each input"),
        };
        var against = parsed.All(_against);
        if (path == "-" && against.Contains("-"))
        {
            throw new SortException("standard input cannot be both the sorted file and its input; name a file for one of them");
        }

        // A folder needs no flags, not even for Parquet: its manifest has the order.
        var byManifest = Store.IsFolder(path) && _order.Read(parsed, []) is null;
        return new FileCheckOptions
        {
            Path = path,
            Against = against,
            Format = byManifest ? null : _order.Read(parsed, [path]),
            Unique = _order.Unique(parsed),
            Count = _operator.Count(parsed),
            Limit = _operator.Limit(parsed),
            MemoryLimit = parsed.Text(_memory) is { } size ? Sizes.Memory(size, "-S") : null,
        };
    }
}
