namespace HistoSort.Tests;

/// <summary>
/// What a release wrote must open in every later one. <c>Stored/</c> holds such output; add to it, and never write it again.
/// </summary>
public sealed class StoredFormatTests
{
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
}
