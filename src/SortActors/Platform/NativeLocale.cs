using System.Runtime.InteropServices;
using System.Text;

namespace HistoSort.Platform;

/// <summary>A locale of the GNU C library. It is never freed, so its tables stay valid for the life of the process.</summary>
internal sealed unsafe partial class NativeLocale
{
    // Items of <langinfo.h>.
    public const int DecimalPoint = 0x10000, ThousandsSeparator = 0x10001, FirstMonth = 0x2000E, CollationName = 0x3FFFF, Charset = 14;

    // Masks of <locale.h>: LC_CTYPE, LC_NUMERIC, LC_TIME and LC_COLLATE, and then every category.
    private const int SortCategories = 0xF, AllCategories = 0x1FBF;

    private readonly nint _handle;

    private NativeLocale(nint handle) => _handle = handle;

    /// <summary>Other C libraries number their items differently, and do not show their collation tables.</summary>
    public static bool IsSupported { get; } =
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "gnu_get_libc_version", out _);

    /// <summary>Whether every locale that the environment names is installed.</summary>
    public static bool HasEnvironment() => NewLocale(AllCategories, "", 0) != 0;

    /// <summary>Null if it is not installed.</summary>
    public static NativeLocale? Open(string name) => NewLocale(SortCategories, name, 0) is not 0 and var handle ? new(handle) : null;

    /// <summary>An item's address, or its value if it is a number.</summary>
    public byte* Item(int item) => LanguageInfo(item, _handle);

    public byte[] Text(int item) => MemoryMarshal.CreateReadOnlySpanFromNullTerminated(Item(item)).ToArray();

    public byte ToUpper(byte value) => (byte)ToUpper(value, _handle);

    public bool IsLetterOrDigit(byte value) => IsAlphanumeric(value, _handle) != 0;

    public bool IsPrintable(byte value) => IsPrint(value, _handle) != 0;

    /// <summary>The columns that a terminal gives a character; -1 if it is not printable.</summary>
    public int Width(Rune character)
    {
        var before = UseLocale(_handle);
        var width = CharacterWidth(character.Value);
        _ = UseLocale(before);
        return width;
    }

    /// <summary><c>strcoll</c>, for texts without NUL.</summary>
    public int Compare(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second) => Collate([.. first, 0], [.. second, 0], _handle);

    /// <summary><c>strxfrm</c>, for a text without NUL. The result ends with one.</summary>
    public ReadOnlySpan<byte> Transform(ReadOnlySpan<byte> text)
    {
        byte[] terminated = [.. text, 0];
        for (var size = Math.Min((10L * text.Length) + 16, 1 << 20); ;)
        {
            var result = new byte[size];
            size = Transform(result, terminated, result.Length, _handle) + 1;
            if (size <= result.Length)
            {
                return result.AsSpan(0, (int)size);
            }
        }
    }

    [LibraryImport("libc", EntryPoint = "newlocale", StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint NewLocale(int categories, string name, nint basis);

    [LibraryImport("libc", EntryPoint = "nl_langinfo_l")]
    private static partial byte* LanguageInfo(int item, nint locale);

    [LibraryImport("libc", EntryPoint = "toupper_l")]
    private static partial int ToUpper(int value, nint locale);

    [LibraryImport("libc", EntryPoint = "isalnum_l")]
    private static partial int IsAlphanumeric(int value, nint locale);

    [LibraryImport("libc", EntryPoint = "isprint_l")]
    private static partial int IsPrint(int value, nint locale);

    [LibraryImport("libc", EntryPoint = "uselocale")]
    private static partial nint UseLocale(nint locale);

    [LibraryImport("libc", EntryPoint = "wcwidth")]
    private static partial int CharacterWidth(int character);

    [LibraryImport("libc", EntryPoint = "strcoll_l")]
    private static partial int Collate(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second, nint locale);

    [LibraryImport("libc", EntryPoint = "strxfrm_l")]
    private static partial nint Transform(Span<byte> result, ReadOnlySpan<byte> text, nint size, nint locale);
}
