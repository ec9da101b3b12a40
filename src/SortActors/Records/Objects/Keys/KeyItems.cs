using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Objects.Keys;

/// <summary>The items of a tuple, counted as <see cref="ITuple"/> counts them, or the one value of a nullable.</summary>
internal static class KeyItems
{
    // A longer tuple keeps its further items in a tuple of their own, after this many.
    private const int BeforeRest = 7;

    /// <summary>The items' types, or null for a type that is neither a tuple nor a nullable.</summary>
    public static Type[]? TypesOf(Type type) =>
        Nullable.GetUnderlyingType(type) is { } value ? [value]
        : !IsTuple(type) ? null
        : type.GenericTypeArguments is { Length: <= BeforeRest } items ? items
        : TypesOf(type.GenericTypeArguments[BeforeRest]) is { } rest ? [.. type.GenericTypeArguments[..BeforeRest], .. rest]
        : null;

    /// <summary>
    /// Whether it is a <see cref="ValueTuple"/> or a <see cref="Tuple"/>. A user's own kind of tuple keeps its own order.
    /// </summary>
    public static bool IsTuple(Type type) =>
        type.IsGenericType && type.Assembly == typeof(ITuple).Assembly && type.IsAssignableTo(typeof(ITuple));

    /// <summary>Reads an item without boxing. An expression tree would do the same, but takes tens of milliseconds to start.</summary>
    [RequiresDynamicCode("Emits a method.")]
    public static Func<TKey, TItem> Getter<TKey, TItem>(int index)
    {
        var method = new DynamicMethod("Item", typeof(TItem), [typeof(TKey)], typeof(KeyItems).Module, skipVisibility: true);
        var code = method.GetILGenerator();
        var owner = typeof(TKey);
        code.Emit(OpCodes.Ldarg_0);
        for (; index >= BeforeRest; index -= BeforeRest, owner = owner.GenericTypeArguments[BeforeRest])
        {
            code.Emit(OpCodes.Ldfld, Field(owner, "Rest"));
        }

        code.Emit(OpCodes.Ldfld, Field(owner, IsTuple(owner) ? $"Item{index + 1}" : "value"));
        code.Emit(OpCodes.Ret);
        return method.CreateDelegate<Func<TKey, TItem>>();
    }

    // The names of these private fields are fixed, since .NET's binary serialization once stored them.
    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "ITuple's indexer and boxing use these fields, so they are kept.")]
    private static FieldInfo Field(Type owner, string name) =>
        owner.GetField(owner.IsValueType ? name : $"m_{name}", BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)!;
}
