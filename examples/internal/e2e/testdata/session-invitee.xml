<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob rings reliably, joins, and is released when he is alone. -->
<scenario name="session-invitee">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="Contact: .sip:session-[^[:cntrl:]]*;isfocus" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Supported:" regexp="100rel" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Referred-By:" regexp="sip:alice@ims.example" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="a=setup:actpass" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="sip:alice@mcx.example" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Via:" regexp=".*" assign_to="via"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    To: <sip:bob@ims.example>;tag=bob
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcdata.sds
    Require: 100rel
    RSeq: 41
    Content-Length: 0

  ]]></send>
  <recv request="PRACK">
    <action>
      <ereg search_in="hdr" header="RAck:" regexp="41 1 INVITE" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="CSeq:" regexp="2 PRACK" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    To: <sip:bob@ims.example>;tag=bob
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <send><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    [last_From:]
    To: <sip:bob@ims.example>;tag=bob
    [last_Call-ID:]
    CSeq: 1 INVITE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcdata.sds
    Require: timer
    Session-Expires: 1800;refresher=uas
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=message 9 TCP/MSRP *
    a=sendrecv
    a=path:msrp://127.0.0.1:9/bob;tcp
    a=accept-types:application/vnd.3gpp.mcdata-signalling application/vnd.3gpp.mcdata-payload
    a=setup:active
  ]]></send>
  <recv request="ACK">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="1 ACK" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <recv request="BYE">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="3 BYE" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Reason:" regexp="cause=200" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    To: <sip:bob@ims.example>;tag=bob
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <Reference variables="seen"/>
</scenario>
