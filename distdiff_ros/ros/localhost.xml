<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on shared memory and the loopback interface alone. See localhost.py,
     whose without_shared_memory() leaves out the line marked `memory`. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>distdiff_memory</transport_id>
      <type>SHM</type>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>distdiff_loopback</transport_id>
      <type>UDPv4</type>
      <!-- Processes that are looked for: as many as ROS's own LOCALHOST range does. -->
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="distdiff_localhost" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>distdiff_memory</transport_id> <!-- memory -->
        <transport_id>distdiff_loopback</transport_id>
      </userTransports>
      <builtin>
        <!-- A unicast locator, even an empty one, turns multicast off. -->
        <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
    </rtps>
  </participant>
</profiles>
