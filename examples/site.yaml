# A small site for the example commands. docs/site-file.md lists every key.

psi:
  participating: sip:participating@mcx.example
  terminating: sip:terminating@mcx.example
  controlling: sip:controlling@mcx.example

mcvideo-psi:
  participating: sip:participating@video.mcx.example
  terminating: sip:terminating@video.mcx.example
  controlling: sip:controlling@video.mcx.example
content-server: https://127.0.0.1:8443/files

service:
  max-payload-size-sds-cplane-bytes: 1000
  allow-adhoc-group-data-comn-support: true

users:
  - id: sip:alice@mcx.example
    bindings: [{public-identity: "sip:alice@ims.example", contact: "127.0.0.1:5071"}]
    allow: [transmit-data, activate-emergency-alert, cancel-emergency-alert, emergency-private-call, emergency-group-call, adhoc-group-data-comn]
    mcvideo: {allow: [adhoc-group-call]}
    organization: Fire brigade
    group-alert: {entry-info: DedicatedGroup, uri: "sip:fire@mcx.example"}
    private-alert: {entry-info: LocallyDetermined}
  - id: sip:bob@mcx.example
    bindings: [{public-identity: "sip:bob@ims.example", contact: "127.0.0.1:5072"}]
    allow: [transmit-data, cancel-emergency-alert, adhoc-group-data-comn-participation]
    mcvideo: {allow: [adhoc-group-call-participation]}
    tags: [medic]
    active-aliases: ["sip:duty-officer@mcx.example"]
  - id: sip:carol@mcx.example
    bindings: [{public-identity: "sip:carol@ims.example", contact: "127.0.0.1:5073"}]
    allow: [transmit-data, adhoc-group-data-comn-participation]
    tags: [medic, driver]
  - id: sip:dave@mcx.example
    bindings: [{public-identity: "sip:dave@ims.example", contact: "127.0.0.1:5074"}]
  - id: sip:erin@mcx.example # has no binding until she signs on
    access-token: erin-example-token
    allow: [transmit-data]

groups:
  - id: sip:fire@mcx.example
    services: [sds, fd]
    allow-emergency-alert: true
    members:
      - {id: "sip:alice@mcx.example", allow-transmit-data: true, affiliated: true}
      - {id: "sip:bob@mcx.example", allow-transmit-data: true, affiliated: true}
      - {id: "sip:carol@mcx.example", allow-transmit-data: true, affiliated: true}
      - {id: "sip:dave@mcx.example", allow-transmit-data: true} # not affiliated
      - {id: "sip:erin@mcx.example", allow-transmit-data: true}
