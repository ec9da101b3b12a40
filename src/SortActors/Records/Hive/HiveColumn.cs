using System.Globalization;
using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Hive;

internal enum HiveType
{
    Text,
    Integer,
    Date,
    Timestamp,
}

/// <summary>A column whose values are in the names of folders.</summary>
/// <param name="name">Its name.</param>
/// <param name="values">Its value in each partition, by the partition's number.</param>
internal sealed class HiveColumn(string name, string?[] values)
{
    private const string DateForm = "yyyy-MM-dd", TimestampForm = "yyyy-MM-dd HH:mm:ss.FFFFFF";

    public string Name => name;

    /// <summary>A type that gives back the spelling of every value, so that <c>007</c> stays text.</summary>
    public HiveType Type { get; } =
        values.OfType<string>().Select(TypeOf).Distinct().ToList() is [var only] ? only : HiveType.Text;

    /// <summary>The values as inference takes them.</summary>
    public IEnumerable<SampledValue> Samples =>
        values.Where(value => !string.IsNullOrEmpty(value)).Distinct().Select(value => SampledValue.Of(Encoding.UTF8.GetBytes(value!), 1));

    public string? this[HivePartition partition] => values[partition.Number];

    /// <summary>A value of a column of dates or timestamps.</summary>
    public static DateTime Instant(string value) =>
        DateTime.ParseExact(value, [DateForm, TimestampForm], CultureInfo.InvariantCulture, DateTimeStyles.None);

    private static HiveType TypeOf(string value)
    {
        var culture = CultureInfo.InvariantCulture;
        return long.TryParse(value, culture, out var number) && number.ToString(culture) == value ? HiveType.Integer
            : DateTime.TryParseExact(value, DateForm, culture, DateTimeStyles.None, out _) ? HiveType.Date
            : DateTime.TryParseExact(value, TimestampForm, culture, DateTimeStyles.None, out _) ? HiveType.Timestamp
            : HiveType.Text;
    }
}
