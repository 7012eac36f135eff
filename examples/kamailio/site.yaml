# The site of run.sh. Nobody is bound or affiliated until signing on.

psi:
  participating: sip:participating@mcx.example
  terminating: sip:terminating@mcx.example
  controlling: sip:controlling@mcx.example

content-server: https://127.0.0.1:8443/files

documents: [documents]
