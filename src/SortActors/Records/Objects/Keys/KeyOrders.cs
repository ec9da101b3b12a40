using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Objects.Keys;

/// <summary>
/// Finds the default order of a key type. Tuples and nullables are taken apart into items, each in its own default order.
/// Where the runtime can make code, items are read as their own types. A native program reads them boxed, to the same bytes.
/// </summary>
internal static class KeyOrders
{
    /// <typeparam name="TKey">The key type, or <see cref="object"/> for keys that arrive boxed.</typeparam>
    public static KeyOrder<TKey> Create<TKey>(Type type, bool nullsGreatest)
    {
        var isBoxed = typeof(TKey) != type;
        var order = KeyItems.TypesOf(type) is { } items ? OfItems<TKey>(type, items, nullsGreatest, isBoxed)
            : isBoxed ? (KeyOrder<TKey>)(object)OfBoxedValue(type)
            : OfValue<TKey>();

        // A string's own encoding has null as its least value.
        if ((!type.IsValueType || Nullable.GetUnderlyingType(type) is not null) && (nullsGreatest || type != typeof(string)))
        {
            order = order.WithNulls(nullsGreatest);
        }

        // Where .NET's comparer agrees with ours it is the faster one, and a user who passes it still gets the kernels.
        return isBoxed || nullsGreatest || DiffersFromDotNet(type) ? order : order with { Comparer = Comparer<TKey>.Default };
    }

    private static bool DiffersFromDotNet(Type type) =>
        type == typeof(string) || type == typeof(byte[]) || type == typeof(ReadOnlyMemory<byte>) || type == typeof(Memory<byte>)
        || MayHoldText(type) || KeyItems.TypesOf(type)?.Any(DiffersFromDotNet) == true;

    /// <summary>Whether a key of this type, such as <see cref="object"/>, may turn out to be a string or a tuple.</summary>
    private static bool MayHoldText(Type type) =>
        !type.IsSealed && (type.IsAssignableFrom(typeof(string)) || type.IsAssignableFrom(typeof(ValueTuple)));

    private static KeyOrder<TKey> OfValue<TKey>()
    {
        var type = typeof(TKey);
        object? encoder = type == typeof(string) ? new TextEncoder()
            : type == typeof(decimal) ? new DecimalEncoder()
            : type == typeof(Guid) ? new GuidEncoder()
            : type == typeof(byte[]) ? new BytesEncoder<byte[]>(bytes => bytes)
            : type == typeof(ReadOnlyMemory<byte>) ? new BytesEncoder<ReadOnlyMemory<byte>>(bytes => bytes.Span)
            : type == typeof(Memory<byte>) ? new BytesEncoder<Memory<byte>>(bytes => bytes.Span)
            : ScalarEncoder<TKey>.Width > 0 ? new ScalarEncoder<TKey>()
            : null;
        var comparer = type == typeof(string) ? (IComparer<TKey>)StringComparer.Ordinal
            : MayHoldText(type) ? (IComparer<TKey>)(object)UntypedComparer.Instance
            : encoder as IComparer<TKey> ?? Comparer<TKey>.Default;
        return new(comparer, (KeyEncoder<TKey>?)encoder);
    }

    private static KeyOrder<object?> OfBoxedValue(Type type)
    {
        // A boxed enum unboxes as its underlying type.
        type = type.IsEnum ? type.GetEnumUnderlyingType() : type;
        return As<string>() ?? As<int>() ?? As<long>() ?? As<short>() ?? As<sbyte>() ?? As<nint>()
            ?? As<uint>() ?? As<ulong>() ?? As<ushort>() ?? As<byte>() ?? As<nuint>() ?? As<char>() ?? As<bool>()
            ?? As<float>() ?? As<double>() ?? As<decimal>() ?? As<Guid>()
            ?? As<DateTime>() ?? As<DateTimeOffset>() ?? As<DateOnly>() ?? As<TimeOnly>() ?? As<TimeSpan>()
            ?? As<byte[]>() ?? As<ReadOnlyMemory<byte>>() ?? As<Memory<byte>>()
            ?? new(UntypedComparer.Instance, null);

        KeyOrder<object?>? As<TKey>() =>
            type == typeof(TKey) && new BoxedEncoder<TKey>(OfValue<TKey>()) is var boxed ? new(boxed, boxed) : null;
    }

    private static KeyOrder<TKey> OfItems<TKey>(Type type, Type[] types, bool nullsGreatest, bool isBoxed)
    {
        var isNullable = Nullable.GetUnderlyingType(type) is not null;
        var items = new SortKey<TKey>[types.Length];
        foreach (var (index, item) in types.Index())
        {
            items[index] = RuntimeFeature.IsDynamicCodeSupported && !isBoxed
                ? TypedItem<TKey>(index, item, nullsGreatest)
                : new SortKey<TKey, object?>(
                    isNullable ? key => key : key => ((ITuple)key!)[index], Create<object?>(item, nullsGreatest));
        }

        var encoder = new ItemsEncoder<TKey>(items);
        return new(encoder, Array.TrueForAll(items, item => item.IsBinary) ? encoder : null);
    }

    [RequiresDynamicCode("Makes a method for the item's type.")]
    [UnconditionalSuppressMessage("Trimming", "IL2060", Justification = "The method asks nothing of its type arguments.")]
    private static SortKey<TKey> TypedItem<TKey>(int index, Type item, bool nullsGreatest) =>
        typeof(KeyOrders).GetMethod(nameof(ItemOf), BindingFlags.Static | BindingFlags.NonPublic)!.MakeGenericMethod(typeof(TKey), item)
            .CreateDelegate<Func<int, bool, SortKey<TKey>>>()(index, nullsGreatest);

    [RequiresDynamicCode("Emits the item's getter.")]
    private static SortKey<TKey, TItem> ItemOf<TKey, TItem>(int index, bool nullsGreatest) =>
        new(KeyItems.Getter<TKey, TItem>(index), KeyOrder<TItem>.Of(null, nullsGreatest));
}
