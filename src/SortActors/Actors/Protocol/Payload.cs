using HistoSort.Shuffle;

namespace HistoSort.Actors.Protocol;

/// <summary>Content of any size inside a message that must stay small.</summary>
internal abstract record Payload;

/// <summary>The content itself, in a job that stays in one process. It is never serialized.</summary>
internal sealed record LocalPayload(object Content) : Payload;

/// <summary>Content that fits a frame.</summary>
internal sealed record InlinePayload(byte[] Bytes) : Payload
{
    /// <summary>Well under Akka.Remote's default frame of 128,000 bytes, which also holds the envelope.</summary>
    public const int MaxBytes = 48 << 10;
}

/// <summary>Content that the receiver fetches from its sender.</summary>
internal sealed record HeldPayload(Endpoint Holder, long Request) : Payload;
