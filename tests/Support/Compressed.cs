using System.Text;
using HistoSort.Storage.Compression;

namespace HistoSort.Tests;

/// <summary>Compressed inputs.</summary>
internal static class Compressed
{
    /// <summary>The lines "b" and "a", as each command wrote them.</summary>
    public static byte[] By(string command) => Convert.FromBase64String(command switch
    {
        "gzip" => "H4sICAAAAAAAA25hbWUAS+JK5AIAutbPIQQAAAA=",
        "bgzip" => "H4sIBAAAAAAA/wYAQkMCACIAAQQA+/9iCmEKutbPIQQAAAAfiwgEAAAAAAD/BgBCQwIAGwADAAAAAAAAAAAA",
        "zstd --long=31" => "KLUv/QSoIQAAYgphCtPYVxc=",
        "xz" => "/Td6WFoAAATm1rRGAgAhAQwAAACPmEGcAQADYgphCgA3fyg2+bTFdwABHARvLJzBH7bzfQEAAAAABFla",
        "bzip2" => "QlpoOTFBWSZTWS4ZrK8AAAHBAAAQMAAgADDMDHqCcXckU4UJAuGayvA=",
        "lz4" => "BCJNGGRApwQAAIBiCmEKAAAAABIffR8=",
        "lz4 -BX --content-size" => "BCJNGHxABAAAAAAAAAAfBAAAgGIKYQoSH30fAAAAABIffR8=",
        "lz4 -l" => "AiFMGAUAAABAYgphCg==",
        "lzma" => "XQAAgAD//////////wAxAohDHCMlH//6OcAA",
        "zip -0" => "UEsDBAoAAAAAAHNQlV261s8hBAAAAAQAAAABAAAAZmIKYQpQSwECHgMKAAAAAABzUJVdutbPIQQAAAAEAAAAAQAAAAAAAAAAAAAApIEAAAAAZlBLBQYA"
            + "AAAAAQABAC8AAAAjAAAAAAA=",
        "zip - -" => "UEsDBC0ACAAIAHNQlV0AAAAA//////////8BABQALQEAEAAEAAAAAAAAAAAAAAAAAAAAS+JK5AIAUEsHCLrWzyEGAAAAAAAAAAQAAAAAAAAAUEsBAh4D"
            + "LQAIAAgAc1CVXbrWzyEGAAAABAAAAAEAAAAAAAAAAQAAAKSBAAAAAC1QSwUGAAAAAAEAAQAvAAAAUQAAAAAA",
        "compress" => "H52QYhSEUQA=",
        _ => throw new ArgumentOutOfRangeException(nameof(command)),
    });

    /// <summary>A BGZF file whose blocks hold so many bytes each, wherever that cuts a record.</summary>
    public static byte[] InBlocks(string text, int blockBytes)
    {
        var file = new MemoryStream();
        foreach (var block in Encoding.UTF8.GetBytes(text).Chunk(blockBytes))
        {
            Bgzf.Write(block, file);
        }

        file.Write(Bgzf.EndMarker);
        return file.ToArray();
    }
}
