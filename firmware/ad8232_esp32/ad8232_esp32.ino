// An AD8232 on an ESP32 as an ecgmon Wi-Fi board: ten MQTT messages a second, such as
//   {"device":"24:6F:28:00:00:01","fs":250,"seq":7,"lo":0,"ecg":[2038,2035,...]}
// It needs the PubSubClient library. For research and teaching. Run it from a battery, with USB
// unplugged, while it is on a person: read docs/wiring.md first. docs/boards.md sets up the broker.
//
//   ecgmon run mqtt://BROKER/esp32/ecg

#include <PubSubClient.h>
#include <WiFi.h>

const char WIFI_NAME[] = "your network";
const char WIFI_PASSWORD[] = "its password";
const int BROKER_PORT = 1884;
const char BROKER[] = "your broker";  // the link is not encrypted, so use a network that you trust
const char BROKER_USER[] = "board";
const char BROKER_PASSWORD[] = "its password";
const char TOPIC[] = "esp32/ecg";  // each board needs its own

const int OUTPUT_PIN = 34;  // on ADC1, since Wi-Fi takes over ADC2
const int LEAD_OFF_PLUS_PIN = 32;
const int LEAD_OFF_MINUS_PIN = 33;

const int SAMPLE_RATE_HZ = 250;
const int BURST = 25;
const int TEXT_BYTES = 96 + 5 * BURST;  // the keys, and four digits and a comma for each 12-bit count
const unsigned long WIFI_RETRY_MS = 10000;  // long enough for one attempt to finish
static_assert(configTICK_RATE_HZ % SAMPLE_RATE_HZ == 0, "a sample must last a whole number of ticks");

struct Packet {
  unsigned long number;  // lets ecgmon count the packets that were lost
  bool leadOff;
  int counts[BURST];
};

WiFiClient network;
PubSubClient mqtt(network);
QueueHandle_t packets;

// A task of its own, so that a slow network never delays a sample.
void sample(void*) {
  TickType_t due = xTaskGetTickCount();
  for (Packet packet = {};; packet.number++) {
    packet.leadOff = false;
    for (int& count : packet.counts) {
      vTaskDelayUntil(&due, configTICK_RATE_HZ / SAMPLE_RATE_HZ);
      count = analogRead(OUTPUT_PIN);
      packet.leadOff |= digitalRead(LEAD_OFF_PLUS_PIN) || digitalRead(LEAD_OFF_MINUS_PIN);
    }
    xQueueSend(packets, &packet, 0);
  }
}

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  WiFi.setSleep(false);  // power saving delays messages
  mqtt.setServer(BROKER, BROKER_PORT);
  mqtt.setBufferSize(TEXT_BYTES + sizeof(TOPIC) + 8);  // with MQTT's header
  packets = xQueueCreate(10, sizeof(Packet));
  xTaskCreate(sample, "sample", 4096, NULL, 2, NULL);
}

void reconnect() {
  static unsigned long triedMillis = 0;
  if (WiFi.isConnected()) {
    triedMillis = millis();
    mqtt.connect(WiFi.macAddress().c_str(), BROKER_USER, BROKER_PASSWORD);
  } else if (millis() - triedMillis > WIFI_RETRY_MS) {
    triedMillis = millis();
    WiFi.reconnect();  // the core gives up after some kinds of disconnection
  }
}

void loop() {
  if (!mqtt.loop()) {
    delay(500);
    reconnect();
    xQueueReset(packets);  // old signal must not pass for new
    return;
  }
  Packet packet;
  if (!xQueueReceive(packets, &packet, pdMS_TO_TICKS(200))) return;
  static char text[TEXT_BYTES];
  int end = sprintf(text, "{\"device\":\"%.17s\",\"fs\":%d,\"seq\":%lu,\"lo\":%d,\"ecg\":[",
                    WiFi.macAddress().c_str(), SAMPLE_RATE_HZ, packet.number, packet.leadOff);
  for (int count : packet.counts) end += sprintf(text + end, "%d,", count & 0xFFF);
  strcpy(text + end - 1, "]}");
  mqtt.publish(TOPIC, text);
}
