// Reconciles a file of timestamp,id lines with a relay, as a nostr-tools user would, and prints side,id lines.
import { readFileSync } from 'node:fs'
import { nip77 } from 'nostr-tools'
import { Relay, useWebSocketImplementation } from 'nostr-tools/relay'
import WebSocket from 'ws'

const [url, path, filter] = process.argv.slice(2)
const storage = new nip77.NegentropyStorageVector()
for (const line of readFileSync(path, 'utf8').split('\n').filter(Boolean)) {
  const [timestamp, id] = line.split(',')
  storage.insert(Number(timestamp), id)
}
storage.seal()

useWebSocketImplementation(WebSocket)
const relay = await Relay.connect(url)
await new nip77.NegentropySync(relay, storage, JSON.parse(filter), {
  onhave: id => console.log(`have,${id}`),
  onneed: id => console.log(`need,${id}`),
  onclose: reason => {
    if (reason) console.log(`refused,${reason.split(':')[0]}`)
    setTimeout(() => relay.close(), 50) // after its NEG-CLOSE has gone out
  },
}).start()
