# Both native commands. From the repository's root: docker build -f deploy/Dockerfile -t histosort .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
RUN apt-get update && apt-get install -y --no-install-recommends clang zlib1g-dev
WORKDIR /source
COPY . .
RUN dotnet publish src/Host -c Release -p:Native=true -o /out \
 && dotnet publish src/Seed -c Release -p:Native=true -o /out

# It has the C library and OpenSSL, and no .NET runtime.
FROM mcr.microsoft.com/dotnet/runtime-deps:10.0
COPY --from=build /out /opt/histosort
ENV PATH=/opt/histosort:$PATH
RUN install -d -o $APP_UID /data /spill
USER $APP_UID
WORKDIR /data
CMD ["histosort", "--help"]
