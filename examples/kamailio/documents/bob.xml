<?xml version="1.0" encoding="UTF-8"?>
<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:bob@mcx.example" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCDataUserID><uri-entry>sip:bob@mcx.example</uri-entry></MCDataUserID>
    <MissionCriticalOrganization>Fire brigade</MissionCriticalOrganization>
    <GroupEmergencyAlert>
      <entry entry-info="DedicatedGroup"><uri-entry>sip:fire@mcx.example</uri-entry></entry>
    </GroupEmergencyAlert>
  </Common>
  <OnNetwork index="1">
    <MaxAffiliationsN2>16</MaxAffiliationsN2>
    <ImplicitAffiliations>
      <entry><uri-entry>sip:fire@mcx.example</uri-entry></entry>
    </ImplicitAffiliations>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="own">
      <cp:actions>
        <allow-transmit-data>true</allow-transmit-data>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-cancel-emergency-alert>true</allow-cancel-emergency-alert>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcdata-user-profile>
