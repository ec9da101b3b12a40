using System.Diagnostics.CodeAnalysis;
using Amazon;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.SecurityToken;
using Amazon.SSO;
using Amazon.SSOOIDC;
using HistoSort.Storage.Stores;

namespace HistoSort.S3;

/// <summary>The client that the environment and the AWS profile describe.</summary>
internal static class DefaultClient
{
    private const DynamicallyAccessedMemberTypes Constructors = DynamicallyAccessedMemberTypes.PublicConstructors;

    /// <summary><see cref="ObjectStores"/> finds this by its name.</summary>
    public static IObjectClient Create()
    {
        var policy = RetryPolicy.FromEnvironment();
        try
        {
            return new S3Client(Connect(), policy);
        }
        catch (Exception error) when (error is AmazonClientException or AmazonServiceException or FormatException or InvalidDataException)
        {
            throw new SortException($"cannot use S3: {S3Errors.FirstLine(error.Message)}; check the AWS_ variables and profile", error);
        }
    }

    // The SDK makes these by reflection for roles and single sign-on, so a trimmed program must keep them.
    [DynamicDependency(Constructors, typeof(AmazonSecurityTokenServiceClient))]
    [DynamicDependency(Constructors, typeof(AmazonSecurityTokenServiceConfig))]
    [DynamicDependency(Constructors, typeof(AmazonSSOClient))]
    [DynamicDependency(Constructors, typeof(AmazonSSOConfig))]
    [DynamicDependency(Constructors, typeof(AmazonSSOOIDCClient))]
    [DynamicDependency(Constructors, typeof(AmazonSSOOIDCConfig))]
    public static AmazonS3Client Connect() => new(Configure(new AmazonS3Config()));

    public static AmazonS3Config Configure(AmazonS3Config config)
    {
        var region = FallbackRegionFactory.GetRegionEndpoint(includeInstanceMetadata: false);
        if (config.ServiceURL is { } endpoint)
        {
            // The SDK forgets an endpoint from the environment once it finds a region too, unless it was set.
            config.ServiceURL = endpoint;

            // Compatible stores seldom have a host name for each bucket.
            (config.ForcePathStyle, config.AuthenticationRegion) = (true, (region ?? RegionEndpoint.USEast1).SystemName);
        }
        else
        {
            config.RegionEndpoint ??= RegionEndpoint.USEast1;
        }

        // Some compatible stores refuse the newer checksums. Each part's SHA-256 is in its signature.
        config.RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED;
        config.ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED;

        // The SDK would not repeat a request whose body is cut, so all repeats are RetryPolicy's.
        config.MaxErrorRetry = 0;
        return config;
    }
}
