using System.Diagnostics.CodeAnalysis;

namespace HistoSort.Clustering;

/// <summary>An entry of <see cref="WireTypes"/>. The conversion from <c>typeof</c> tells the trimmer to keep the type's fields.</summary>
internal sealed class WireType([DynamicallyAccessedMembers(WireType.Members)] Type type)
{
    private const DynamicallyAccessedMemberTypes Members =
        DynamicallyAccessedMemberTypes.AllFields | DynamicallyAccessedMemberTypes.AllConstructors;

    [DynamicallyAccessedMembers(Members)]
    public Type Type { get; } = type;

    public static implicit operator WireType([DynamicallyAccessedMembers(Members)] Type type) => new(type);

    public static implicit operator Type(WireType listed) => listed.Type;
}
