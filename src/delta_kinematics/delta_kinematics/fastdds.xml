<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS's settings for the nodes, unless the user has a profile of their own. -->
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <profiles>
    <!-- A new client often finds a node only at its next announcement. The default of 3 s is too
         long to wait for `delta estop`. -->
    <participant profile_name="delta" is_default_profile="true">
      <rtps>
        <builtin>
          <discovery_config>
            <leaseAnnouncement><sec>0</sec><nanosec>400000000</nanosec></leaseAnnouncement>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
    <!-- A lost message is sent again only after the writer's next heartbeat: by default 3 s. -->
    <data_writer profile_name="delta_writer" is_default_profile="true">
      <times>
        <heartbeatPeriod><sec>0</sec><nanosec>250000000</nanosec></heartbeatPeriod>
      </times>
    </data_writer>
  </profiles>
</dds>
