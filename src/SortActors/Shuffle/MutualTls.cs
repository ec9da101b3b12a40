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

    /// <summary>Told why, whenever a peer's certificate is refused.</summary>
    public Action<string>? Refused { get; set; }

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

    public bool Trusts(X509Certificate2? certificate) => Trusts(certificate, Refused);

    /// <summary>What is wrong with a certificate at this moment, or null.</summary>
    public string? Fault(X509Certificate2 certificate)
    {
        using var chain = new X509Chain { ChainPolicy = Policy() };
        if (chain.Build(certificate))
        {
            return null;
        }

        var now = DateTime.Now;
        var untimely = chain.ChainElements.Select(link => link.Certificate)
            .FirstOrDefault(link => now > link.NotAfter || now < link.NotBefore);
        var which = certificate.Equals(untimely) ? "it" : "its authority";
        return untimely is null ? $"'{certificate.Issuer}' signed it, which is not the trusted authority or may not sign it "
                + $"({string.Join(", ", chain.ChainStatus.Select(status => status.StatusInformation.Trim()))})"
            : now > untimely.NotAfter ? $"{which} expired on {untimely.NotAfter.ToUniversalTime():u}"
            : $"{which} is valid only from {untimely.NotBefore.ToUniversalTime():u}, and the clock here says {now.ToUniversalTime():u}";
    }

    /// <summary>Blocks for the handshake.</summary>
    /// <exception cref="System.Security.Authentication.AuthenticationException">The peer is not trusted.</exception>
    public SslStream Secure(Stream plain, bool asServer, Action<string>? refused = null)
    {
        var stream = new SslStream(
            plain, leaveInnerStreamOpen: false, (_, certificate, _, _) => Trusts(certificate as X509Certificate2, refused ?? Refused));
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

    private bool Trusts(X509Certificate2? certificate, Action<string>? refused)
    {
        if (certificate is not null && Fault(certificate) is { } fault)
        {
            refused?.Invoke($"the certificate '{certificate.Subject}' is not valid: {fault}");
            return false;
        }

        return certificate is not null;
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
