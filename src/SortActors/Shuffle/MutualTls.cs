using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace HistoSort.Shuffle;

/// <summary>
/// This process's certificate and the authority that it trusts, for both ports. Whoever holds a certificate signed by that
/// authority belongs to the cluster, under any host name; the machine's own trusted roots count for nothing.
/// </summary>
internal sealed class MutualTls
{
    private readonly X509Certificate2Collection _authorities;
    private readonly Lazy<SslStreamCertificateContext> _context;

    private MutualTls(X509Certificate2 certificate, X509Certificate2Collection authorities)
    {
        (Certificate, _authorities) = (certificate, authorities);
        _context = new(() => SslStreamCertificateContext.Create(certificate, authorities, offline: true));
    }

    public X509Certificate2 Certificate { get; }

    public static MutualTls Load(TlsFiles files)
    {
        var authorities = Read($"the authority '{files.Authority}'", () =>
        {
            var all = new X509Certificate2Collection();
            all.ImportFromPemFile(files.Authority);
            return all.Count > 0 ? all : throw new CryptographicException("It holds no certificate.");
        });
        var certificate = Read($"the certificate '{files.Certificate}' with the key '{files.Key}'", () =>
        {
            var pair = X509Certificate2.CreateFromPemFile(files.Certificate, files.Key);

            // Windows cannot use a key for TLS that was never in a store.
            return OperatingSystem.IsWindows() ? X509CertificateLoader.LoadPkcs12(pair.Export(X509ContentType.Pkcs12), null) : pair;
        });
        var tls = new MutualTls(certificate, authorities);
        return tls.Fault(certificate) is { } fault
            ? throw new SortException(
                $"the certificate '{files.Certificate}' is not valid under the authority '{files.Authority}': {fault}; issue a new one")
            : tls;
    }

    public bool Trusts(X509Certificate2? certificate) => certificate is not null && Fault(certificate) is null;

    /// <summary>Blocks for the handshake.</summary>
    /// <exception cref="System.Security.Authentication.AuthenticationException">The peer is not trusted.</exception>
    public SslStream Secure(Stream plain, bool asServer)
    {
        var stream = new SslStream(plain, leaveInnerStreamOpen: false, (_, certificate, _, _) => Trusts(certificate as X509Certificate2));
        if (asServer)
        {
            stream.AuthenticateAsServer(new SslServerAuthenticationOptions
            {
                ServerCertificateContext = _context.Value,
                ClientCertificateRequired = true,
                CertificateChainPolicy = Policy(),
            });
        }
        else
        {
            stream.AuthenticateAsClient(new SslClientAuthenticationOptions
            {
                TargetHost = "",
                ClientCertificateContext = _context.Value,
                CertificateChainPolicy = Policy(),
            });
        }

        return stream;
    }

    private static T Read<T>(string what, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new SortException($"cannot read {what}: {error.Message.TrimEnd('.')}; give PEM files with no passphrase", error);
        }
    }

    private string? Fault(X509Certificate2 certificate)
    {
        using var chain = new X509Chain { ChainPolicy = Policy() };
        return chain.Build(certificate) ? null : string.Join(", ", chain.ChainStatus.Select(status => status.StatusInformation.Trim()));
    }

    private X509ChainPolicy Policy()
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(_authorities);
        return policy;
    }
}
