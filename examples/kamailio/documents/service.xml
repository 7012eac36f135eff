<?xml version="1.0" encoding="UTF-8"?>
<service-configuration-info xmlns="urn:3gpp:ns:mcdataServiceConfig:1.0">
  <service-configuration-params domain="mcx.example">
    <on-network>
      <tx-and-rx-control>
        <max-payload-size-sds-cplane-bytes>1000</max-payload-size-sds-cplane-bytes>
      </tx-and-rx-control>
      <file-availability>
        <default-file-availability>86400</default-file-availability>
      </file-availability>
      <anyExt>
        <max-simultaneous-authorizations>4</max-simultaneous-authorizations>
      </anyExt>
    </on-network>
  </service-configuration-params>
</service-configuration-info>
