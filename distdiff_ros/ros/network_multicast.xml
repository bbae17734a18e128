<?xml version="1.0" encoding="UTF-8"?>
<!-- As network.xml, for a large formation: a beacon or an announcement is one multicast packet,
     and not one for each robot. That is no default, since Wi-Fi neither repeats nor hurries those. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>distdiff_radio</transport_id>
      <type>UDPv4</type>
      <sendBufferSize>4194304</sendBufferSize>
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="distdiff_network" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>distdiff_radio</transport_id>
      </userTransports>
      <builtin>
        <avoid_builtin_multicast>false</avoid_builtin_multicast>
      </builtin>
    </rtps>
  </participant>
  <data_reader profile_name="/distdiff/beacons">
    <multicastLocatorList>
      <locator><udpv4><address>239.255.0.1</address></udpv4></locator>
    </multicastLocatorList>
  </data_reader>
</profiles>
