using System.Globalization;
using System.Text;

namespace HistoSort.Host.Monitoring;

/// <summary>Prometheus' text format, version 0.0.4.</summary>
internal sealed class PrometheusText
{
    public const string ContentType = "text/plain; version=0.0.4; charset=utf-8";

    private readonly StringBuilder _text = new();
    private string _name = "";

    /// <summary>Starts a metric. By Prometheus' convention, the name of a counter ends in <c>_total</c>.</summary>
    public PrometheusText Metric(string name, string help)
    {
        _name = name;
        _text.Append("# HELP ").Append(name).Append(' ').Append(help).Append("\n# TYPE ").Append(name)
            .Append(name.EndsWith("_total", StringComparison.Ordinal) ? " counter\n" : " gauge\n");
        return this;
    }

    public void Sample(double value, params (string Name, string Value)[] labels)
    {
        _text.Append(_name);
        if (labels.Length > 0)
        {
            _text.Append('{').AppendJoin(',', labels.Select(label => $"{label.Name}=\"{Escape(label.Value)}\"")).Append('}');
        }

        _text.Append(' ').Append(value.ToString(CultureInfo.InvariantCulture)).Append('\n');
    }

    public override string ToString() => _text.ToString();

    private static string Escape(string value) => value.Replace("\\", "\\\\").Replace("\"", "\\\"").Replace("\n", "\\n");
}
