using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace HistoSort.Tests;

/// <summary>A private authority, as the docs make one.</summary>
internal sealed class Certificates(TempFolder folder)
{
    private readonly X509Certificate2 _authority = CreateAuthority();

    public TlsFiles Issue(int days = 1) => Issue(DateTimeOffset.UtcNow.AddDays(days));

    public TlsFiles Issue(DateTimeOffset expires)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var name = TempFolder.NewName();
        using var certificate = new CertificateRequest("CN=member", key, HashAlgorithmName.SHA256)
            .Create(_authority, DateTimeOffset.UtcNow.AddDays(-3), expires, RandomNumberGenerator.GetBytes(8));
        return new TlsFiles(
            folder.Write($"{name}.pem", certificate.ExportCertificatePem()),
            folder.Write($"{name}.key", key.ExportPkcs8PrivateKeyPem()),
            folder.Write($"{name}.ca", _authority.ExportCertificatePem()));
    }

    private static X509Certificate2 CreateAuthority()
    {
        var request = new CertificateRequest(
            $"CN={Guid.NewGuid():N}", ECDsa.Create(ECCurve.NamedCurves.nistP256), HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(true, false, 0, true));
        return request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-5), DateTimeOffset.UtcNow.AddDays(5));
    }
}
