<?xml version="1.0" encoding="UTF-8"?>
<!-- Alice calls Bob, and gives up while he is alerted. -->
<scenario name="cancel-caller">
  <send retrans="500"><![CDATA[
    INVITE sip:participating@mcx.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-first
    Max-Forwards: 70
    From: <sip:alice@ims.example>;tag=[pid]
    To: <sip:participating@mcx.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcdata.sds
    P-Asserted-Identity: <sip:alice@ims.example>
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
    Supported: timer
    Session-Expires: 600
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=message 9 TCP/MSRP *
    a=sendrecv
    a=path:msrp://127.0.0.1:9/alice;tcp
    a=accept-types:application/vnd.3gpp.mcdata-signalling application/vnd.3gpp.mcdata-payload
    a=setup:actpass
    --part
    Content-Type: application/vnd.3gpp.mcdata-info+xml

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params><request-type>one-to-one-sds-session</request-type></mcdata-Params></mcdatainfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@mcx.example"/></list></resource-lists>
    --part--
  ]]></send>
  <recv response="100"/>
  <send><![CDATA[
    CANCEL sip:participating@mcx.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-first
    Max-Forwards: 70
    From: <sip:alice@ims.example>;tag=[pid]
    To: <sip:participating@mcx.example>
    Call-ID: [call_id]
    CSeq: 1 CANCEL
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
  <recv response="487"/>
  <send><![CDATA[
    ACK sip:participating@mcx.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-first
    Max-Forwards: 70
    From: <sip:alice@ims.example>;tag=[pid]
    To: <sip:participating@mcx.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>
</scenario>
