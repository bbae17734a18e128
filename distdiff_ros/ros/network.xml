<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on UDP alone, set for a radio on which hosts come and go. See network.py. -->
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
        <discovery_config>
          <!-- By default, a robot that comes into range is noticed only after up to 3 s. -->
          <leaseAnnouncement><sec>1</sec><nanosec>500000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
