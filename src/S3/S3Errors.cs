using System.Net;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Xml;
using Amazon.Runtime;
using HistoSort.Storage.Stores;

namespace HistoSort.S3;

/// <summary>
/// Tells which failures may pass, and words the others. A store's own text can quote the request's credentials, and an error travels to
/// the client of a cluster, so only its code is shown.
/// </summary>
internal static class S3Errors
{
    public static bool IsExpected(Exception error) =>
        error is AmazonServiceException or AmazonClientException or HttpRequestException or OperationCanceledException or TimeoutException
            or SocketException or WebException or XmlException or (IOException and not StoreException);

    public static bool MayPass(Exception error) => error switch
    {
        AmazonUnmarshallingException => true,
        AmazonServiceException { ErrorCode: "RequestTimeout" or "SlowDown" or "InternalError" or "OperationAborted" } => true,
        AmazonServiceException { ErrorCode: "RequestTimeTooSkewed" or "ConditionalRequestConflict" or "IncompleteBody" } => true,
        AmazonServiceException { ErrorCode: "XAmzContentSHA256Mismatch" or "BadDigest" } => true,
        AmazonServiceException { StatusCode: > 0 and var status } => (int)status is 408 or 429 or (>= 500 and not 501),
        AmazonServiceException or AmazonClientException => error.InnerException is { } cause && IsExpected(cause) && MayPass(cause),
        _ => error.InnerException is not AuthenticationException,
    };

    public static StoreException Explain(Exception error, int attempts, TimeSpan timeout)
    {
        var tried = attempts > 1 ? $", in {attempts} attempts" : "";
        var (fault, message) = error switch
        {
            AmazonServiceException { StatusCode: > 0 } reply and not AmazonUnmarshallingException => Explain(reply, tried),
            OperationCanceledException or TimeoutException => (StoreFault.Other,
                $"the store was silent for {timeout.TotalSeconds:0.#} s{tried}; check the network, or raise HISTOSORT_S3_TIMEOUT"),
            AmazonClientException when error.Message.Contains("credentials", StringComparison.OrdinalIgnoreCase) =>
                (StoreFault.Other, "no AWS credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"),
            _ => (StoreFault.Other,
                $"the request failed{tried}: {FirstLine(error.GetBaseException().Message)}; check the network and AWS_ENDPOINT_URL"),
        };
        return new StoreException(fault, message);
    }

    public static string FirstLine(string text) => text.Split('\n')[0].TrimEnd('.', ' ', '\r');

    private static (StoreFault, string) Explain(AmazonServiceException reply, string tried)
    {
        var code = AsWord(reply.ErrorCode) ?? $"{reply.StatusCode}";
        return (code, (int)reply.StatusCode) switch
        {
            ("NoSuchBucket", _) => (StoreFault.Other, "there is no such bucket; check its name, and AWS_ENDPOINT_URL"),
            ("NoSuchUpload", _) => (StoreFault.NoUpload,
                "its upload is not in the store; see that nothing aborts uploads, and that all machines use the same endpoint"),
            ("NoSuchKey" or "InvalidRange", _) or (_, 412) => (StoreFault.Changed, "it has been changed or removed"),
            ("PermanentRedirect" or "AuthorizationHeaderMalformed" or "IllegalLocationConstraintException", _) or (_, 301) =>
                (StoreFault.Other, RegionOf(reply) is { } region
                    ? $"the bucket is in the region {region}; set AWS_REGION={region}"
                    : "the bucket is in another region; set AWS_REGION to the bucket's"),
            ("InvalidAccessKeyId" or "SignatureDoesNotMatch" or "ExpiredToken" or "InvalidToken", _) =>
                (StoreFault.Refused, $"the store does not accept the credentials ({code}); check or renew them"),
            ("RequestTimeTooSkewed", _) => (StoreFault.Other, "this machine's clock is too far from the store's; set it"),
            ("InvalidObjectState", _) => (StoreFault.Other, "the object is archived; restore it first"),
            (_, 401 or 403) => (StoreFault.Refused, $"the store refuses access ({code}); check the credentials and what they are allowed"),
            (_, var status) when MayPass(reply) => (StoreFault.Other, $"the store answered {status} {code}{tried}; try again later"),
            (_, var status) => (StoreFault.Other, $"the store answered {status} {code}; see its manual for that code"),
        };
    }

    private static string? RegionOf(AmazonServiceException reply)
    {
        var region = (reply.InnerException as Amazon.Runtime.Internal.HttpErrorResponseException)?.Response
            .GetHeaderValue("x-amz-bucket-region");
        return AsWord(region) ?? (reply.Message.Split("expecting '") is [_, var rest] ? AsWord(rest.Split('\'')[0]) : null);
    }

    private static string? AsWord(string? text) =>
        text is { Length: > 0 and < 64 } && text.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '-') ? text : null;
}
