package compose

import "github.com/fieldgraph/fieldgraph/internal/model"

func titleOf(of model.ReportTemplate) phrase {
	return map[model.ReportTemplate]phrase{
		model.ReportEnergySummary:     {"Energy summary", "Prehľad energií", "Energieübersicht", "Přehled energií"},
		model.ReportAlarmSummary:      {"Alarm summary", "Prehľad alarmov", "Alarmübersicht", "Přehled alarmů"},
		model.ReportComfortCompliance: {"Comfort compliance", "Dodržiavanie komfortu", "Einhaltung des Komforts", "Dodržování komfortu"},
		model.ReportEquipmentRuntime:  {"Equipment runtime", "Doba chodu zariadení", "Anlagenlaufzeiten", "Doba chodu zařízení"},
		model.ReportCustom:            {"Report", "Správa", "Bericht", "Zpráva"},
		model.ReportHACCPMonthly: {
			"Monthly HACCP temperature record", "Mesačný záznam teplôt HACCP", "HACCP-Temperaturprotokoll (Monat)", "Měsíční záznam teplot HACCP",
		},
		model.ReportHACCPAnnual: {
			"Annual HACCP temperature record", "Ročný záznam teplôt HACCP", "HACCP-Temperaturprotokoll (Jahr)", "Roční záznam teplot HACCP",
		},
		model.ReportLegionellaQuarterly: {
			"Quarterly Legionella control record", "Štvrťročný záznam prevencie legionely", "Legionellenprävention: Quartalsbericht", "Čtvrtletní záznam prevence legionely",
		},
		model.ReportServerRoomUptime: {
			"Server room uptime report", "Správa o dostupnosti serverovne", "Verfügbarkeitsbericht Serverraum", "Zpráva o dostupnosti serverovny",
		},
		model.ReportClimateMonthly: {
			"Monthly indoor climate report", "Mesačná správa o vnútornom prostredí", "Monatsbericht Raumklima", "Měsíční zpráva o vnitřním prostředí",
		},
		model.ReportEnergyMonthly: {
			"Monthly energy report", "Mesačná správa o spotrebe energie", "Monatsbericht Energie", "Měsíční zpráva o spotřebě energie",
		},
	}[of]
}

func sectionName(of model.ReportSectionType) phrase {
	return map[model.ReportSectionType]phrase{
		model.SectionHistorySummary:    {"History", "História", "Verlauf", "Historie"},
		model.SectionCurrentValues:     {"Current values", "Aktuálne hodnoty", "Aktuelle Werte", "Aktuální hodnoty"},
		model.SectionRuntimeSummary:    wRuntime,
		model.SectionAlarmSummary:      wAlarms,
		model.SectionAlarmList:         {"List of alarms", "Zoznam alarmov", "Alarmliste", "Seznam alarmů"},
		model.SectionEnergyConsumption: wConsumption,
		model.SectionDemandSummary:     wDemand,
	}[of]
}

func kindName(of model.SensorKind) phrase {
	return map[model.SensorKind]phrase{
		model.SensorTemperature: {"Temperature", "Teplota", "Temperatur", "Teplota"},
		model.SensorHumidity:    {"Humidity", "Vlhkosť", "Luftfeuchte", "Vlhkost"},
		model.SensorPressure:    {"Pressure", "Tlak", "Druck", "Tlak"},
		model.SensorCO2:         {"CO2", "CO2", "CO2", "CO2"},
		model.SensorVoltage:     {"Voltage", "Napätie", "Spannung", "Napětí"},
		model.SensorCurrent:     {"Current", "Prúd", "Strom", "Proud"},
		model.SensorPower:       {"Power", "Výkon", "Leistung", "Výkon"},
		model.SensorLeak:        {"Leak", "Únik vody", "Leckage", "Únik vody"},
		model.SensorBattery:     {"Battery", "Batéria", "Batterie", "Baterie"},
		model.SensorSignal:      {"Signal", "Signál", "Signal", "Signál"},
		model.SensorSNR:         {"Signal to noise", "Odstup signálu od šumu", "Signal-Rausch-Abstand", "Odstup signálu od šumu"},
	}[of]
}

func severityName(of model.Severity) phrase {
	return map[model.Severity]phrase{
		model.SeverityInfo:       {"Info", "Informácia", "Hinweis", "Informace"},
		model.SeverityWarning:    {"Warning", "Varovanie", "Warnung", "Varování"},
		model.SeverityCritical:   {"Critical", "Kritický", "Kritisch", "Kritický"},
		model.SeverityLifeSafety: {"Life safety", "Ohrozenie života", "Lebensgefahr", "Ohrožení života"},
	}[of]
}

func statusName(of model.PointStatus) phrase {
	return map[model.PointStatus]phrase{
		"DOWN":       {"Device down", "Zariadenie nedostupné", "Gerät nicht erreichbar", "Zařízení nedostupné"},
		"FAULT":      {"Fault", "Porucha", "Störung", "Porucha"},
		"ALARM":      wAlarm,
		"OVERRIDDEN": {"Overridden", "Ručne prepísané", "Übersteuert", "Ručně přepsáno"},
		"STALE":      {"Stale", "Neaktuálne", "Veraltet", "Neaktuální"},
		"DISABLED":   {"Disabled", "Vyradené", "Deaktiviert", "Vyřazeno"},
		"RETAINED":   {"Retained by the broker", "Uchované brokerom", "Vom Broker vorgehalten", "Uchováno brokerem"},
	}[of]
}

func meterKindName(of model.EnergyMeterKind) phrase {
	return map[model.EnergyMeterKind]phrase{
		model.MeterElectric:     {"Electricity", "Elektrina", "Strom", "Elektřina"},
		model.MeterGas:          {"Gas", "Plyn", "Gas", "Plyn"},
		model.MeterWater:        {"Water", "Voda", "Wasser", "Voda"},
		model.MeterSteam:        {"Steam", "Para", "Dampf", "Pára"},
		model.MeterThermal:      {"Heat", "Teplo", "Wärme", "Teplo"},
		model.MeterHotWater:     {"Hot water", "Teplá voda", "Warmwasser", "Teplá voda"},
		model.MeterChilledWater: {"Chilled water", "Chladená voda", "Kaltwasser (Kühlung)", "Chlazená voda"},
		model.MeterOther:        {"Other", "Iné", "Sonstiges", "Jiné"},
	}[of]
}

func chargeName(of model.EnergyChargeKind) phrase {
	return map[model.EnergyChargeKind]phrase{
		model.ChargeConsumption: wConsumption,
		model.ChargeDemand:      wPeakDemand,
		model.ChargeFixed:       {"Monthly charge", "Mesačný poplatok", "Grundpreis", "Měsíční poplatek"},
	}[of]
}

func counterEventName(of model.EnergyCounterEventKind) phrase {
	return map[model.EnergyCounterEventKind]phrase{
		model.CounterGlitch: {"Wrong reading, left out", "Chybný stav, vynechaný", "Fehlwert, ausgelassen", "Chybný stav, vynechán"},
		model.CounterWrap:   {"Rollover", "Pretočenie", "Überlauf", "Přetočení"},
		model.CounterReset:  {"Reset or replaced", "Vynulovanie alebo výmena", "Rücksetzung oder Tausch", "Vynulování nebo výměna"},
	}[of]
}
