<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fire@mcx.example">
    <list>
      <entry uri="sip:alice@mcx.example"><gi:mcdata-mcdata-id uri="sip:alice@mcx.example"/></entry>
      <entry uri="sip:bob@mcx.example"><gi:mcdata-mcdata-id uri="sip:bob@mcx.example"/></entry>
      <entry uri="sip:carol@mcx.example"><gi:mcdata-mcdata-id uri="sip:carol@mcx.example"/></entry>
    </list>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions><gi:mcdata-allow-emergency-alert>true</gi:mcdata-allow-emergency-alert></cp:actions>
      </cp:rule>
      <!-- Carol only listens. -->
      <cp:rule id="senders">
        <cp:conditions>
          <cp:identity><cp:many><cp:except id="sip:carol@mcx.example"/></cp:many></cp:identity>
        </cp:conditions>
        <cp:actions><gi:mcdata-allow-transmit-data-in-this-group>true</gi:mcdata-allow-transmit-data-in-this-group></cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.fd"/>
    </oxe:supported-services>
  </list-service>
</group>
