using System.Text.Json.Serialization;

namespace Native;

internal sealed record Order(int Id, string City, DayOfWeek? Delivered);

// snippet: json-context
[JsonSerializable(typeof(Order))]
internal sealed partial class OrderJson : JsonSerializerContext;
// end snippet
