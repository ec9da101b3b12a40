using System.Runtime;

namespace HistoSort.Platform;

/// <summary>How this program's code was compiled.</summary>
internal static class Compilation
{
    /// <summary>
    /// Native AOT, where the JIT has never run. <c>RuntimeFeature.IsDynamicCodeCompiled</c> cannot tell, since the ordinary
    /// commands switch dynamic code off too.
    /// </summary>
    public static bool IsNative { get; } = JitInfo.GetCompiledMethodCount() == 0;
}
