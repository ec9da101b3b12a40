namespace HistoSort.Pipeline;

/// <summary>How a job ended, as far as its nodes are concerned. The commit comes later, and is the driver's alone.</summary>
internal enum JobOutcome
{
    Running,
    Finished,
    Failed,
    Cancelled,
}

/// <summary>How far a job has come. <c>Total</c> is 0 while it is unknown.</summary>
internal sealed record JobProgress(SortPhase Phase, long Done, long Total, int Recoveries)
{
    public static JobProgress None { get; } = new(SortPhase.Run, 0, 0, 0);

    public double? Fraction => Total > 0 ? Math.Clamp((double)Done / Total, 0, 1) : null;
}

/// <summary>What a driver tells its nodes, for their logs and for <c>status</c>.</summary>
/// <param name="Progress">How far it has come.</param>
/// <param name="LastRecovery">What its latest recovery was from.</param>
/// <param name="Outcome">How it ended.</param>
/// <param name="Error">Why, unless it finished.</param>
internal sealed record JobStatus(JobProgress Progress, string LastRecovery, JobOutcome Outcome, string Error);
