<!-- Dense, slow traffic in fog, and a few drivers in a hurry, who meet it as it comes. -->
<routes>
    <vType id="lorry" vClass="truck" length="16" maxSpeed="17"/>
    <!-- About 60 km/h. -->
    <vType id="careful" speedFactor="normc(0.5,0.04,0.4,0.6)" sigma="0.3" lcSpeedGain="0.4"/>
    <!-- Wants 160 km/h, passes on either side, and brakes late and hard. -->
    <vType id="hurried" speedFactor="normc(1.33,0.05,1.2,1.45)" tau="0.6" accel="3.5" decel="7"
           sigma="0.2" lcKeepRight="0" lcOvertakeRight="1" color="red"/>

    <route id="whole" edges="straight left right"/>
    <route id="bends" edges="left right"/>

    <!-- The first bend is full from the start. -->
    <flow id="early-slow" type="careful" route="bends" begin="0" end="0" number="30"
          departLane="0" departPos="random_free" departSpeed="14"/>
    <flow id="early-middle" type="careful" route="bends" begin="0" end="0" number="32"
          departLane="1" departPos="random_free" departSpeed="14"/>
    <flow id="early-fast" type="careful" route="bends" begin="0" end="0" number="4"
          departLane="2" departPos="random_free" departSpeed="desired"/>

    <flow id="hurried" type="hurried" route="whole" begin="0" end="3600" period="12"
          departLane="2" departSpeed="max"/>
    <flow id="lorry" type="lorry" route="whole" begin="0" end="3600" period="exp(0.12)"
          departLane="0" departSpeed="max"/>
    <flow id="slow" type="careful" route="whole" begin="0" end="3600" period="3"
          departLane="0" departSpeed="max"/>
    <flow id="middle" type="careful" route="whole" begin="0" end="3600" period="2"
          departLane="1" departSpeed="max"/>
</routes>
