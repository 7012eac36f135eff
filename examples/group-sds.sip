MESSAGE sip:controlling@mcx.example SIP/2.0
Via: SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bKexample
Max-Forwards: 70
From: <sip:dave@ims.example>;tag=example
To: <sip:controlling@mcx.example>
Call-ID: example@ims.example
CSeq: 1 MESSAGE
P-Asserted-Identity: <sip:dave@ims.example>
P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
Content-Type: multipart/mixed;boundary=part

--part
Content-Type: application/vnd.3gpp.mcdata-info+xml

<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0">
  <mcdata-Params>
    <request-type>group-sds</request-type>
    <mcdata-request-uri type="Normal"><mcdataURI>sip:fire@mcx.example</mcdataURI></mcdata-request-uri>
    <mcdata-calling-user-id type="Normal"><mcdataURI>sip:dave@mcx.example</mcdataURI></mcdata-calling-user-id>
  </mcdata-Params>
</mcdatainfo>
--part
Content-Type: application/vnd.3gpp.mcdata-signalling
Content-Transfer-Encoding: base64

AQBw3IFAPypsHot9Tg+hwtPk9aYHGJxOGyp9P0qLsMHS4/QFFic=
--part
Content-Type: application/vnd.3gpp.mcdata-payload
Content-Transfer-Encoding: base64

AwF4ABQBVXNlIHRoZSBlYXN0IHN0YWlycw==
--part--
