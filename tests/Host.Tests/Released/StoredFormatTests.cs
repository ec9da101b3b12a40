using System.IO.Hashing;
using System.Text.Json.Nodes;

namespace HistoSort.Tests.Released;

/// <summary>
/// What a release wrote must open in every later one. <c>Stored/</c> holds such output; add to it, and never write it again.
/// </summary>
public sealed class StoredFormatTests
{
    public static TheoryData<string, string> Cases()
    {
        TheoryData<string, string> cases = [];
        foreach (var row in Release.Rows("cases.txt"))
        {
            cases.Add(row[0], row[1]);
        }

        return cases;
    }

    [Theory]
    [InlineData("manifest-1/lines", 5)]
    [InlineData("manifest-1/csv", 6)]
    [InlineData("manifest-1/jsonl", 6)]
    [InlineData("manifest-1/parquet", 6)]
    [InlineData("manifest-1/records", 6)]
    public void A_parts_folder_of_an_earlier_release_verifies_by_its_own_manifest(string folder, int records)
    {
        var result = HistoSortProcess.Run("verify", Path.Join(AppContext.BaseDirectory, "Stored", folder)).Succeeded();

        Assert.Contains($"{records} records in order, 2 parts", result.Output, StringComparison.Ordinal);
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Every_saved_order_accepts_its_parts_and_their_input_and_refuses_two_swapped_records(string name, string input)
    {
        var stored = Release.PathOf("parts", name);
        var manifest = JsonNode.Parse(File.ReadAllText(Path.Join(stored, "_manifest.json")))!;
        foreach (var against in (string[][])[[], [Release.PathOf("inputs", input)]])
        {
            var result = await FileCheck.VerifyAsync(new FileCheckOptions { Path = stored, Against = against });
            Assert.Empty(result.Problems);
            Assert.Equal((long)manifest["records"]!, result.Records);
        }

        using var swapped = new TempFolder();
        Swap(stored, manifest, swapped);
        var problems = (await FileCheck.VerifyAsync(new FileCheckOptions { Path = swapped.Path })).Problems;
        Assert.NotEmpty(problems);
        Assert.All(problems, problem => Assert.Contains("disorder", problem));
    }

    // Swaps the last records of the two parts, and corrects the manifest so that only the order is wrong.
    private static void Swap(string stored, JsonNode manifest, TempFolder copy)
    {
        var parts = manifest["parts"]!.AsArray().Select(part => part!).ToArray();
        var files = Array.ConvertAll(parts, part => File.ReadAllBytes(Path.Join(stored, (string)part["file"]!)));
        var cuts = parts.Zip(files, (part, file) => LastRecord(manifest, part, file)).ToArray();
        if (cuts is [0, 0])
        {
            (parts[0]["records"], parts[1]["records"]) = ((long)parts[1]["records"]!, (long)parts[0]["records"]!);
        }

        for (var i = 0; i < 2; i++)
        {
            byte[] bytes = [.. files[i][..cuts[i]], .. files[1 - i][cuts[1 - i]..]];
            copy.Write((string)parts[i]["file"]!, bytes);
            (parts[i]["bytes"], parts[i]["checksum"]) = (bytes.Length, $"xxh3:{XxHash3.HashToUInt64(bytes):x16}");
        }

        copy.Write("_manifest.json", manifest.ToJsonString());
    }

    // Where the last record starts. A file that cannot be cut is swapped whole.
    private static int LastRecord(JsonNode manifest, JsonNode part, byte[] file)
    {
        if (Path.GetExtension((string)part["file"]!) is ".gz" or ".zst" or ".parquet")
        {
            return 0;
        }

        if ((string)manifest["format"]! is not ("lines" or "csv" or "jsonl"))
        {
            return file.Length - (file.Length / (int)part["records"]!);
        }

        var terminator = file.AsSpan(file is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] || file.AsSpan().EndsWith("\n\0"u8) ? ^2.. : ^1..);
        return file.AsSpan(..^terminator.Length).LastIndexOf(terminator) + terminator.Length;
    }
}
