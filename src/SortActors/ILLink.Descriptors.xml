<!--
  What a trimmed or native program must keep. The trimmer and the AOT compiler read this file from the library itself.
  These dependencies make objects from the type names in their configuration and find methods by reflection, unannotated.
-->
<linker>
  <assembly fullname="Akka" preserve="all" />
  <assembly fullname="Akka.Remote" preserve="all" />
  <assembly fullname="Akka.Cluster" preserve="all" />
  <assembly fullname="Akka.Discovery" preserve="all" />
  <assembly fullname="DotNetty.Transport" preserve="all" />
  <assembly fullname="DotNetty.Codecs" preserve="all" />
  <assembly fullname="DotNetty.Handlers" preserve="all" />

  <!-- A system that is given a setup, or no configuration, first looks for an App.config. -->
  <assembly fullname="System.Configuration.ConfigurationManager" preserve="all" />

  <!-- Our own types that Akka makes by reflection: extensions, and whatever a file in hocon/ names. -->
  <assembly fullname="HistoSort.SortActors">
    <type fullname="HistoSort.SorterExtension" preserve="methods" />
    <type fullname="HistoSort.Clustering.NoSerializer" preserve="methods" />
    <type fullname="HistoSort.Clustering.DnsDiscovery" preserve="methods" />
    <type fullname="HistoSort.Clustering.DownUnreachable" preserve="methods" />
    <type fullname="HistoSort.Clustering.DuplexTransport/Provider" preserve="methods" />
  </assembly>
</linker>
