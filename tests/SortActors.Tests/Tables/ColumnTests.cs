using HistoSort.Records.Columns;

namespace HistoSort.Tests.Tables;

public sealed class ColumnTests
{
    [Fact]
    public void Options_come_in_any_order_and_case() => Assert.Equal(
        [
            new SortColumn("city") { IgnoreCase = true, Type = ColumnType.Natural },
            new SortColumn("amount") { Descending = true, NullsFirst = true, Type = ColumnType.Number },
            new SortColumn("3"),
        ],
        SortColumn.Parse("city:ignore-case:natural, amount:NUMBER:nulls-first:desc,3:asc:nulls-last"));

    [Theory]
    [InlineData("unit price:desc", "unit price")]
    [InlineData("time:utc:desc", "time:utc")]
    [InlineData("date:desc", "date")]
    [InlineData("desc:desc", "desc")]
    [InlineData("\"Last, First\":desc", "Last, First")]
    [InlineData("\"a:text\":desc", "a:text")]
    [InlineData("\"\"\"q\"\"\":desc", "\"q\"")]
    [InlineData("size 5\":desc", "size 5\"")]
    [InlineData("\"\":desc", "")]
    public void A_name_may_hold_anything(string text, string name) =>
        Assert.Equal([new SortColumn(name) { Descending = true }], SortColumn.Parse(text));

    [Theory]
    [InlineData("", "missing")]
    [InlineData("a,", "missing")]
    [InlineData(":desc", "missing")]
    [InlineData("\"a,b", "never closes")]
    [InlineData("\"a\":dsc", "not an option")]
    [InlineData("a:asc:desc", "contradicts")]
    [InlineData("a:text:date", "contradicts")]
    public void A_broken_list_is_refused(string text, string word) => ParsedTable.AssertRefused(() => SortColumn.Parse(text), "--by", word);

    [Theory]
    [InlineData("ID", 1)]
    [InlineData("id", 0)]
    [InlineData("ÉTÉ", 2)]
    [InlineData("1", 3)]
    [InlineData("2", 1)]
    public void An_exact_name_beats_another_case_and_any_name_beats_a_number(string wanted, int index) =>
        Assert.Equal(index, ColumnLookup.Find(["id", "ID", " été ", "1"], wanted, "t"));

    [Theory]
    [InlineData("amuont", "the nearest is 'amount'); the columns are 'id', 'amount', 'Last, First', 'x\\ny', 'id'")]
    [InlineData("amount:dsc", "':dsc' is not an option")]
    [InlineData("Last", "--by '\"Last, First\"'")]
    [InlineData("6", "no column '6'; the columns are")]
    [InlineData("0", "no column '0'")]
    [InlineData("id", "columns 1 and 5")]
    public void A_miss_says_what_would_work(string wanted, string words) =>
        ParsedTable.AssertRefused(() => ColumnLookup.Find(["id", "amount", "Last, First", "x\ny", "id"], wanted, "t.csv"), "t.csv", words);
}
