using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using HistoSort.Actors.Worker;
using HistoSort.Host.Commands;
using HistoSort.Host.Monitoring;
using HistoSort.Pipeline;

namespace HistoSort.Tests.Clustering;

public sealed class MonitoringTests
{
    private const string Awkward = "a\"} 1\nb\\ \u001b[2J";

    [Fact]
    public void A_label_stays_one_value()
    {
        var text = new PrometheusText();
        text.Metric("jobs_total", "Jobs.").Sample(double.NaN, ("client", Awkward));

        Assert.Equal(
            "# HELP jobs_total Jobs.\n# TYPE jobs_total counter\njobs_total{client=\"a\\\"} 1\\nb\\\\ \u001b[2J\"} NaN\n", text.ToString());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_error_stays_one_line_of_the_log(bool asJson)
    {
        var error = new StringWriter { NewLine = "\n" };
        using (var log = new MemberLog("node", asJson, TextWriter.Null, error))
        {
            log.Job(new JobEvent(JobEventKind.Failed, new(Guid.Empty, "client", default, default, JobProgress.None), Awkward));
            SpinWait.SpinUntil(() => error.GetStringBuilder().Length > 0, Waiting.Patience);
        }

        Assert.Matches(@"\A\P{Cc}+\n\z", error.ToString());
        Assert.EndsWith(
            asJson ? Awkward : "a\"} 1 b\\  [2J\n",
            asJson ? JsonDocument.Parse(error.ToString()).RootElement.GetProperty("message").GetString() : error.ToString());
    }

    [Theory]
    [InlineData("GET /ready?verbose HTTP/1.1\r\nHost: any\r\n\r\n", "200", "\r\n\r\n/ready")]
    [InlineData("GET /ready HTTP/1.0\n\n", "200", "\r\n\r\n/ready")]
    [InlineData("HEAD /ready HTTP/1.1\r\n\r\n", "200", "\r\n\r\n")]
    [InlineData("POST /ready HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi", "405", "served\n")]
    [InlineData("hello\r\n\r\n", "400", "request\n")]
    [InlineData("GET /{long}", "400", "request\n")]
    public async Task The_HTTP_port_answers_however_many_callers_stay_silent(string request, string status, string end)
    {
        using var server = new HttpServer(new(IPAddress.Loopback, 0), path => Task.FromResult(new HttpAnswer(HttpStatusCode.OK, path)));
        var callers = Enumerable.Range(0, 100).Select(_ => new TcpClient("127.0.0.1", server.Address.Port)).ToList();

        await callers[^1].GetStream().WriteAsync(Encoding.ASCII.GetBytes(request.Replace("{long}", new string('x', 20_000))));
        var answer = await new StreamReader(callers[^1].GetStream()).ReadToEndAsync().WaitAsync(Waiting.Patience);

        Assert.StartsWith($"HTTP/1.1 {status} ", answer);
        Assert.EndsWith(end, answer);
        Assert.Contains("--http-port", Assert.Throws<SortException>(() => new HttpServer(server.Address, null!)).Message);
        callers.ForEach(caller => caller.Dispose());
    }

    [Fact]
    public void Cancel_takes_a_prefix_only_if_one_job_has_it()
    {
        Guid[] jobs = [new("ab1".PadRight(32, '0')), new("ab2".PadRight(32, '0')), new("ab2".PadRight(32, '0'))];

        Assert.Equal(jobs[1], CancelCommand.Choose("ab2", jobs));
        Assert.Contains("2 jobs", Assert.Throws<SortException>(() => CancelCommand.Choose("ab", jobs)).Message);
        Assert.Contains("no running job", Assert.Throws<SortException>(() => CancelCommand.Choose("b", jobs)).Message);
    }
}
